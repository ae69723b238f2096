import { MiB } from '../../base/limits';
import { Malformed } from '../result';
import type { Bytes } from './tensor';

export const WINDOW = 4 * MiB;

/** Serves forward reads from a window of a few MiB, so that a thousand small tensors cost one fetch. */
export function readAhead(file: Bytes): Bytes {
  let start = 0;
  let window: Buffer = Buffer.alloc(0);
  const readExactly = async (offset: number, length: number) => {
    const bytes = await file.read(offset, length);
    if (bytes.length < length) throw new Malformed('it is cut off');
    return bytes;
  };
  const read = async (offset: number, length: number) => {
    if (length === 0) return Buffer.alloc(0);
    if (offset < start) return readExactly(offset, length);
    if (offset + length > start + window.length) {
      window = await readExactly(offset, Math.max(length, Math.min(WINDOW, file.size - offset)));
      start = offset;
    }
    return window.subarray(offset - start, offset - start + length);
  };
  return { size: file.size, read };
}
