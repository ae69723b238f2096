import { RetryingBackend } from '../../backends/retrying-backend';
import { LEASE_MILLISECONDS } from '../../src/store/write/lease';

const CALLS = ['put', 'get', 'stat', 'list', 'keys', 'delete', 'flush', 'sweep'];

/** Puts `around({ name, key, backend }, proceed)` before every backend call of this process. Returns its undoing. */
export function intercept(around) {
  const originals = CALLS.map((name) => RetryingBackend.prototype[name]);
  for (const [position, name] of CALLS.entries()) {
    RetryingBackend.prototype[name] = function (...args) {
      const key = typeof args[0] === 'string' ? args[0] : '';
      return around({ name, key, backend: this }, () => originals[position].apply(this, args));
    };
  }
  return () => {
    for (const [position, name] of CALLS.entries()) RetryingBackend.prototype[name] = originals[position];
  };
}

export async function intercepting(around, action) {
  const undo = intercept(around);
  try {
    return await action();
  } finally {
    undo();
  }
}

/** Makes the leases in `keys` look long silent to whoever lists them. */
export function ageing(keys) {
  return async ({ name }, proceed) => {
    const result = await proceed();
    if (name !== 'list') return result;
    return result.map((object) =>
      keys.has(object.key) ? { ...object, time: object.time - 2 * LEASE_MILLISECONDS } : object,
    );
  };
}

/** Holds up the first call that `matches`, or `every` one, as if its process had been put to sleep. */
export function pausing(matches, { every = false } = {}) {
  const pause = { isTaken: false };
  pause.reached = new Promise((resolve) => (pause.arrive = resolve));
  const resumed = new Promise((resolve) => (pause.resume = resolve));
  pause.around = async (call, proceed) => {
    if ((every || !pause.isTaken) && matches(call)) {
      pause.isTaken = true;
      pause.arrive(call);
      await resumed;
    }
    return proceed();
  };
  return pause;
}
