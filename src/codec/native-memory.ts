import { MiB } from '../base/limits';

const BYTES_A_COLLECTION = 4 * MiB;
let uncollected = -1;
let collectYoungObjects = provokeCollection;

/** For a program that may set V8's flags, and so can ask for a collection outright. */
export function useCollector(collect: () => void): void {
  collectYoungObjects = collect;
}

/**
 * The zstd libraries return new memory for each frame. V8 would let well over 100 MiB of it pile up, since it sees only
 * the small objects in front of it, and each fresh page costs a fault. This keeps a few MiB in circulation instead.
 */
export function recycle(bytes: number): void {
  // Once glibc has freed a block this large, it keeps smaller ones for reuse. The block is never touched.
  if (uncollected < 0) Buffer.allocUnsafeSlow(30 * MiB);
  uncollected += bytes + 1;
  if (uncollected < BYTES_A_COLLECTION) return;
  uncollected = 0;
  collectYoungObjects();
}

/**
 * V8 collects young objects when it is asked for a buffer while they hold 32 MiB. On the main thread, a full collection
 * often follows. glibc maps a block of this size by itself, so it never becomes part of the memory that is reused.
 */
function provokeCollection(): void {
  Buffer.allocUnsafeSlow(32 * MiB);
  Buffer.allocUnsafeSlow(MiB);
}
