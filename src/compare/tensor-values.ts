import type { Content } from '../base/content';
import { MiB } from '../base/limits';
import { ELEMENT_TYPES } from './element-types';
import { Malformed } from './result';
import type { Tensor } from './tensor-headers';
import { integersAreClose, isClose, type Tolerance } from './tolerance';

const WINDOW = 4 * MiB;
const BLOCK_NUMBERS = 1 << 18;

export interface Measure {
  numbers: number;
  /** Numbers that changed by more than the tolerance. */
  changed: number;
  /** The largest finite change among those. */
  largestChange: number;
  /** Those among them that are NaN or infinite on one side. */
  notFinite: number;
}

export interface Source {
  tensor: Tensor;
  read: Content['read'];
}

/** Serves forward reads from a window of a few MiB, so that a thousand small tensors cost one fetch. */
export function readAhead(content: Content): Content['read'] {
  let start = 0;
  let window: Buffer = Buffer.alloc(0);
  const exactly = async (offset: number, length: number) => {
    const bytes = await content.read(offset, length);
    if (bytes.length < length) throw new Malformed('it is cut off');
    return bytes;
  };
  return async (offset, length) => {
    if (offset < start) return exactly(offset, length);
    if (offset + length > start + window.length) {
      window = await exactly(offset, Math.min(Math.max(WINDOW, length), content.size - offset));
      start = offset;
    }
    return window.subarray(offset - start, offset - start + length);
  };
}

/** For tensors of known types that hold equally many numbers. */
export async function measureChange(before: Source, after: Source, tolerance: Tolerance): Promise<Measure> {
  const numbers = before.tensor.bytes / widthOf(before.tensor);
  const measure = { numbers, changed: 0, largestChange: 0, notFinite: 0 };
  const alike = before.tensor.type === after.tensor.type && before.tensor.bigEndian === after.tensor.bigEndian;
  for (let first = 0; first < numbers; first += BLOCK_NUMBERS) {
    const length = Math.min(BLOCK_NUMBERS, numbers - first);
    const block = ({ tensor, read }: Source) => read(tensor.offset + first * widthOf(tensor), length * widthOf(tensor));
    const [a, b] = await Promise.all([block(before), block(after)]);
    if (!alike || !a.equals(b)) tally(decode(before.tensor, a), decode(after.tensor, b), tolerance, measure);
  }
  return measure;
}

export async function bytesAreEqual(before: Source, after: Source): Promise<boolean> {
  if (before.tensor.bytes !== after.tensor.bytes) return false;
  for (let at = 0; at < before.tensor.bytes; at += WINDOW) {
    const block = ({ tensor, read }: Source) => read(tensor.offset + at, Math.min(WINDOW, tensor.bytes - at));
    if (!(await block(before)).equals(await block(after))) return false;
  }
  return true;
}

function widthOf(tensor: Tensor): number {
  return ELEMENT_TYPES.get(tensor.type)!.width;
}

function decode(tensor: Tensor, bytes: Buffer) {
  const { width, view } = ELEMENT_TYPES.get(tensor.type)!;
  const swaps = tensor.bigEndian && width > 1;
  const own = swaps || bytes.byteOffset % width !== 0 ? Buffer.from(new Uint8Array(bytes).buffer) : bytes;
  if (swaps) own[width === 2 ? 'swap16' : width === 4 ? 'swap32' : 'swap64']();
  return view(own.buffer, own.byteOffset, own.length / width);
}

function tally(
  before: ArrayLike<number | bigint>,
  after: ArrayLike<number | bigint>,
  tolerance: Tolerance,
  measure: Measure,
) {
  for (let at = 0; at < before.length; at++) {
    const a = before[at]!;
    const b = after[at]!;
    if (a === b) continue;
    const integers = typeof a === 'bigint' && typeof b === 'bigint';
    if (integers ? integersAreClose(a, b, tolerance) : isClose(Number(a), Number(b), tolerance)) continue;
    const change = Math.abs(integers ? Number(b - a) : Number(b) - Number(a));
    measure.changed++;
    if (!Number.isFinite(change)) measure.notFinite++;
    else if (change > measure.largestChange) measure.largestChange = change;
  }
}
