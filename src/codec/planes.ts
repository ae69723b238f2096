// Plane number N of some numbers is byte number N of each. The high bytes of similar numbers are alike and the low ones
// are noise, so zstd compresses the planes far better than the numbers. Any bytes come back exactly, whatever they mean.
// The loops take four numbers at a time as 32-bit words, which is three times as fast as going byte by byte.
import { copyBytes, viewOf } from '../base/bytes';

/** How many bytes a number has. */
export const WIDTHS = [1, 2, 4, 8] as const;
export type Width = (typeof WIDTHS)[number];

/** Writes the planes end to end, the lowest first. `planes` is as long as `numbers`. */
export function splitPlanes(numbers: Buffer, width: Width, planes: Buffer): void {
  if (width === 1) return void copyBytes(numbers, planes);
  const count = numbers.length / width;
  const inFours = count - (count % 4);
  const [from, to] = [viewOf(numbers), viewOf(planes)];
  if (width === 2) splitTwo(from, to, count, inFours);
  for (let plane = 0; plane + 4 <= width; plane += 4) {
    transpose(
      { view: from, start: plane, apart: width },
      { view: to, start: plane * count, apart: count },
      4 * width,
      4,
      inFours / 4,
    );
  }
  for (let number = inFours; number < count; number++) {
    for (let plane = 0; plane < width; plane++) planes[plane * count + number] = numbers[number * width + plane]!;
  }
}

/** The reverse of `splitPlanes`. */
export function joinPlanes(planes: Buffer, width: Width, numbers: Buffer): void {
  if (width === 1) return void copyBytes(planes, numbers);
  const count = numbers.length / width;
  const inFours = count - (count % 4);
  const [from, to] = [viewOf(planes), viewOf(numbers)];
  if (width === 2) joinTwo(from, to, count, inFours);
  for (let plane = 0; plane + 4 <= width; plane += 4) {
    transpose(
      { view: from, start: plane * count, apart: count },
      { view: to, start: plane, apart: width },
      4,
      4 * width,
      inFours / 4,
    );
  }
  for (let number = inFours; number < count; number++) {
    for (let plane = 0; plane < width; plane++) numbers[number * width + plane] = planes[plane * count + number]!;
  }
}

/** Four words, the first at `start` and each next one `apart` bytes further. */
interface Words {
  view: DataView;
  start: number;
  apart: number;
}

/** Reads four words as the rows of a square of bytes and writes its columns, `times` times, moving on by the steps. */
function transpose(from: Words, to: Words, fromStep: number, toStep: number, times: number): void {
  const { view: input, apart: inputApart } = from;
  const { view: output, apart: outputApart } = to;
  let read = from.start;
  let write = to.start;
  for (let done = 0; done < times; done++, read += fromStep, write += toStep) {
    const a = input.getInt32(read, true);
    const b = input.getInt32(read + inputApart, true);
    const c = input.getInt32(read + 2 * inputApart, true);
    const d = input.getInt32(read + 3 * inputApart, true);
    const evenOfAB = (a & 0x00ff00ff) | ((b & 0x00ff00ff) << 8);
    const oddOfAB = ((a >>> 8) & 0x00ff00ff) | (b & ~0x00ff00ff);
    const evenOfCD = (c & 0x00ff00ff) | ((d & 0x00ff00ff) << 8);
    const oddOfCD = ((c >>> 8) & 0x00ff00ff) | (d & ~0x00ff00ff);
    output.setInt32(write, (evenOfAB & 0xffff) | (evenOfCD << 16), true);
    output.setInt32(write + outputApart, (oddOfAB & 0xffff) | (oddOfCD << 16), true);
    output.setInt32(write + 2 * outputApart, (evenOfAB >>> 16) | (evenOfCD & ~0xffff), true);
    output.setInt32(write + 3 * outputApart, (oddOfAB >>> 16) | (oddOfCD & ~0xffff), true);
  }
}

/** Turns the bytes ABCD of a word into ACBD. */
function swapMiddleBytes(word: number): number {
  return (word & ~0x00ffff00) | ((word >>> 8) & 0xff00) | ((word & 0xff00) << 8);
}

function splitTwo(numbers: DataView, planes: DataView, count: number, end: number): void {
  for (let number = 0; number < end; number += 4) {
    const first = swapMiddleBytes(numbers.getInt32(2 * number, true));
    const second = swapMiddleBytes(numbers.getInt32(2 * number + 4, true));
    planes.setInt32(number, (first & 0xffff) | (second << 16), true);
    planes.setInt32(count + number, (first >>> 16) | (second & ~0xffff), true);
  }
}

function joinTwo(planes: DataView, numbers: DataView, count: number, end: number): void {
  for (let number = 0; number < end; number += 4) {
    const low = planes.getInt32(number, true);
    const high = planes.getInt32(count + number, true);
    numbers.setInt32(2 * number, swapMiddleBytes((low & 0xffff) | (high << 16)), true);
    numbers.setInt32(2 * number + 4, swapMiddleBytes((low >>> 16) | (high & ~0xffff)), true);
  }
}
