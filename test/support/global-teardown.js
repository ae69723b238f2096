const { spawnSync } = require('node:child_process');
const { rmSync } = require('node:fs');

module.exports = () => {
  spawnSync('chmod', ['-R', 'u+rwx', process.env.VIO_TEST_SCRATCH]);
  rmSync(process.env.VIO_TEST_SCRATCH, { recursive: true, force: true });
};
