// The loops over numbers work in three blocks of memory that never move. V8 compiles a view that a function has captured
// as a constant into a plain address and length, which more than doubles their speed. A constant at the top of a module
// does not count, since the bundler makes it a variable. So each module builds its loops inside a function.
import { copyBytes, viewOf } from '../base/bytes';
import { MAX_CHUNK } from './chunks';

/** Room for one chunk. What is in it stays valid until the next call into planes.ts or differences.ts. */
class WorkBlock {
  readonly bytes = Buffer.allocUnsafeSlow(MAX_CHUNK);
  readonly view = viewOf(this.bytes);

  /** Copies `content` to the start, unless it is there already, and returns the copy. */
  load(content: Uint8Array): Buffer {
    if (content.buffer !== this.bytes.buffer) copyBytes(content, this.bytes);
    return this.bytes.subarray(0, content.length);
  }
}

export const numberBlock = new WorkBlock();
export const baseBlock = new WorkBlock();
export const planeBlock = new WorkBlock();
