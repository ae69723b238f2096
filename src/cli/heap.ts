import { MiB } from '../base/limits';

const LARGE_HEAP = 200 * MiB;

/**
 * V8 lets its heap grow fourfold between collections, which for a million files is over a GiB of garbage. The flag is
 * set only once a job is that large, because any flag makes Node's own modules and threads start more slowly.
 */
export function restrainLargeHeap(): void {
  const timer = setInterval(() => {
    if (process.memoryUsage().heapUsed < LARGE_HEAP) return;
    process.getBuiltinModule('node:v8').setFlagsFromString('--heap-growing-percent=25');
    clearInterval(timer);
  }, 500).unref();
}
