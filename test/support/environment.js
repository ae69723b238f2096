const { TestEnvironment } = require('jest-environment-node');

/** Gives tests the real `Error` and typed arrays, so that `instanceof` holds for what Node's own modules return. */
module.exports = class extends TestEnvironment {
  async setup() {
    await super.setup();
    Object.assign(this.global, { Error, Uint8Array, ArrayBuffer, SharedArrayBuffer });
  }
};
