import { integersAreClose, isClose, type Tolerance } from '../tolerance';
import { decodeNumbers, ELEMENT_TYPES, type Numbers } from './element-types';
import { WINDOW } from './read-ahead';
import type { Bytes, Tensor } from './tensor';

const BLOCK_NUMBERS = 1 << 18;

export interface Measure {
  numbers: number;
  /** How many numbers changed by more than the tolerance. */
  changed: number;
  /** The largest finite change among the changed numbers. */
  largestChange: number;
  /** How many of the changed numbers are NaN or infinite on one side. */
  notFinite: number;
}

/** Both tensors must be of known types, and hold equally many numbers in the same order. */
export async function measureChange(before: Tensor, after: Tensor, tolerance: Tolerance): Promise<Measure> {
  const numbers = before.data.size / widthOf(before);
  const measure = { numbers, changed: 0, largestChange: 0, notFinite: 0 };
  const sameEncoding = before.type === after.type && Boolean(before.bigEndian) === Boolean(after.bigEndian);
  for (let first = 0; first < numbers; first += BLOCK_NUMBERS) {
    const length = Math.min(BLOCK_NUMBERS, numbers - first);
    const readBlock = (tensor: Tensor) => tensor.data.read(first * widthOf(tensor), length * widthOf(tensor));
    const [a, b] = await Promise.all([readBlock(before), readBlock(after)]);
    if (sameEncoding && a.equals(b)) continue;
    tally(decodeNumbers(before, a), decodeNumbers(after, b), tolerance, measure);
  }
  return measure;
}

export async function bytesAreEqual(before: Bytes, after: Bytes): Promise<boolean> {
  if (before.size !== after.size) return false;
  for (let offset = 0; offset < before.size; offset += WINDOW) {
    const length = Math.min(WINDOW, before.size - offset);
    const [a, b] = await Promise.all([before.read(offset, length), after.read(offset, length)]);
    if (!a.equals(b)) return false;
  }
  return true;
}

function widthOf(tensor: Tensor): number {
  return ELEMENT_TYPES.get(tensor.type)!.width;
}

function tally(before: Numbers, after: Numbers, tolerance: Tolerance, measure: Measure): void {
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
