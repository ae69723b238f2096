import { MiB } from '../base/limits';

/** Memory that all threads see, so that content moves between them without being copied. */
export type Slab = SharedArrayBuffer;

/** The most content that goes into one slab. */
export const SLAB_CONTENT = 4 * MiB;
/** Leaves room for tar headers, and for content that grows in compression. Pages that stay untouched cost nothing. */
const SLAB_BYTES = 4 * SLAB_CONTENT;

const free: Slab[] = [];

/** Fresh memory costs a page fault for every 4 KiB, which is more than hashing it, so slabs are reused. */
export function takeSlab(): Slab {
  return free.pop() ?? new SharedArrayBuffer(SLAB_BYTES);
}

/** Only once no thread uses it any more. After a failure, just drop it. */
export function giveSlab(slab: Slab): void {
  free.push(slab);
}

export function dropSlabs(): void {
  free.length = 0;
}
