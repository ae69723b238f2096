// The loops over numbers copy them into small blocks of their own, and work there. V8 compiles a view that a function
// has captured as a constant into a plain address and length, which more than doubles the speed. A constant at the top
// of a module does not count, since the bundler makes it a variable.
import { viewOf } from '../base/bytes';
import { KiB } from '../base/limits';

/** A multiple of four numbers of any width, and small enough to stay in the processor's cache. */
export const BLOCK_BYTES = 64 * KiB;

export function newWorkBlock(): { bytes: Buffer; view: DataView } {
  const bytes = Buffer.allocUnsafeSlow(BLOCK_BYTES);
  return { bytes, view: viewOf(bytes) };
}
