import { MiB } from '../base/limits';
import { useCollector } from '../codec/native-memory';
import { whenAllThreadsAreReady } from '../threads/pool';

const LARGE_HEAP = 64 * MiB;

/**
 * Keeps V8 from taking much more memory than a large job needs. Its flags are set as late as possible, because any flag
 * makes Node's own modules and threads start more slowly.
 */
export function restrainHeap(): void {
  let isLarge = false;
  whenAllThreadsAreReady(() => {
    restrainYoungObjects();
    if (!isLarge) limitGrowth(50);
  });
  const timer = setInterval(() => {
    isLarge = process.memoryUsage().heapUsed >= LARGE_HEAP;
    if (!isLarge) return;
    limitGrowth(7);
    clearInterval(timer);
  }, 250).unref();
}

/** The space for old objects would grow fourfold between collections, which for a million files is a GiB of garbage. */
function limitGrowth(percent: number): void {
  setFlags(`--heap-growing-percent=${percent}`, '--heap-growing-percent=0');
}

function restrainYoungObjects(): void {
  // Their space would grow to 32 MiB, since every entry survives. A small one is collected too often for helper threads
  // to be worth waking.
  setFlags(
    '--semi-space-growth-factor=1 --no-parallel-scavenge --expose-gc',
    '--semi-space-growth-factor=2 --parallel-scavenge --no-expose-gc',
  );
  // Only a context that is made after the flag was set has the function.
  let gc: ((options: { type: 'minor' }) => void) | undefined;
  useCollector(() => {
    gc ??= process.getBuiltinModule('node:vm').runInNewContext('gc');
    gc!({ type: 'minor' });
  });
}

/** The launcher saves bytecode at exit, and V8 takes that only under the same flags. So they are undone first. */
function setFlags(flags: string, defaults: string): void {
  const { setFlagsFromString } = process.getBuiltinModule('node:v8');
  setFlagsFromString(flags);
  process.prependListener('exit', () => setFlagsFromString(defaults));
}
