// Plane number N of some numbers is byte number N of each. The high bytes of similar numbers are alike and the low ones
// are noise, so zstd compresses the planes far better than the numbers. Any bytes come back exactly, whatever they mean.
import { MAX_CHUNK } from './chunks';
import { numberBlock, planeBlock } from './work-block';

/** How many bytes a number has. */
export const WIDTHS = [1, 2, 4, 8] as const;
export type Width = (typeof WIDTHS)[number];

const { split, join } = loopsOver(numberBlock.view, planeBlock.view);

/** The planes, the lowest first. They lie in a work block. */
export function splitPlanes(numbers: Buffer, width: Width): Buffer[] {
  if (width === 1) return [numbers];
  numberBlock.load(numbers);
  split(width, numbers.length / width);
  return roomForPlanes(numbers.length, width);
}

/** The reverse of `splitPlanes`. `fill` is called for each plane in turn. The result lies in a work block. */
export function joinPlanes(length: number, width: Width, fill: (plane: Buffer) => void): Buffer {
  const numbers = numberBlock.bytes.subarray(0, length);
  for (const plane of width === 1 ? [numbers] : roomForPlanes(length, width)) fill(plane);
  join(width, length / width);
  return numbers;
}

/** Each plane has an equal share of the block, whether it fills that or not. */
function roomForPlanes(length: number, width: Width): Buffer[] {
  const planes: Buffer[] = [];
  for (let start = 0; start < MAX_CHUNK; start += MAX_CHUNK / width) {
    planes.push(planeBlock.bytes.subarray(start, start + length / width));
  }
  return planes;
}

/**
 * The loops take four numbers at a time as 32-bit words, which is three times as fast as going byte by byte. So they may
 * go up to three numbers past `count`, which nobody reads.
 */
function loopsOver(numbers: DataView, planes: DataView) {
  function split(width: Width, count: number): void {
    const apart = (MAX_CHUNK / width) | 0;
    if (width === 2) splitTwo(apart, count);
    for (let first = 0; first + 4 <= width; first += 4) splitFour(width, first, apart, count);
  }

  function join(width: Width, count: number): void {
    const apart = (MAX_CHUNK / width) | 0;
    if (width === 2) joinTwo(apart, count);
    for (let first = 0; first + 4 <= width; first += 4) joinFour(width, first, apart, count);
  }

  function splitTwo(apart: number, count: number): void {
    for (let number = 0; number < count; number += 4) {
      const first = swapMiddleBytes(numbers.getInt32(2 * number, true));
      const second = swapMiddleBytes(numbers.getInt32(2 * number + 4, true));
      planes.setInt32(number, lowHalves(first, second), true);
      planes.setInt32(apart + number, highHalves(first, second), true);
    }
  }

  function joinTwo(apart: number, count: number): void {
    for (let number = 0; number < count; number += 4) {
      const low = planes.getInt32(number, true);
      const high = planes.getInt32(apart + number, true);
      numbers.setInt32(2 * number, swapMiddleBytes(lowHalves(low, high)), true);
      numbers.setInt32(2 * number + 4, swapMiddleBytes(highHalves(low, high)), true);
    }
  }

  /** Fills four planes, from number `first` on. It reads four words as the rows of a square, and writes its columns. */
  function splitFour(width: Width, first: number, apart: number, count: number): void {
    const end = first * apart + count;
    for (let read = first, write = first * apart; write < end; read += 4 * width, write += 4) {
      const a = numbers.getInt32(read, true);
      const b = numbers.getInt32(read + width, true);
      const c = numbers.getInt32(read + 2 * width, true);
      const d = numbers.getInt32(read + 3 * width, true);
      planes.setInt32(write, lowHalves(evenBytes(a, b), evenBytes(c, d)), true);
      planes.setInt32(write + apart, lowHalves(oddBytes(a, b), oddBytes(c, d)), true);
      planes.setInt32(write + 2 * apart, highHalves(evenBytes(a, b), evenBytes(c, d)), true);
      planes.setInt32(write + 3 * apart, highHalves(oddBytes(a, b), oddBytes(c, d)), true);
    }
  }

  function joinFour(width: Width, first: number, apart: number, count: number): void {
    const end = first * apart + count;
    for (let read = first * apart, write = first; read < end; read += 4, write += 4 * width) {
      const a = planes.getInt32(read, true);
      const b = planes.getInt32(read + apart, true);
      const c = planes.getInt32(read + 2 * apart, true);
      const d = planes.getInt32(read + 3 * apart, true);
      numbers.setInt32(write, lowHalves(evenBytes(a, b), evenBytes(c, d)), true);
      numbers.setInt32(write + width, lowHalves(oddBytes(a, b), oddBytes(c, d)), true);
      numbers.setInt32(write + 2 * width, highHalves(evenBytes(a, b), evenBytes(c, d)), true);
      numbers.setInt32(write + 3 * width, highHalves(oddBytes(a, b), oddBytes(c, d)), true);
    }
  }

  // For the words ABCD and EFGH, lowest byte first, these give ABEF, CDGH, AECG, BFDH and ACBD.
  const lowHalves = (x: number, y: number) => (x & 0xffff) | (y << 16);
  const highHalves = (x: number, y: number) => (x >>> 16) | (y & ~0xffff);
  const evenBytes = (x: number, y: number) => (x & 0x00ff00ff) | ((y & 0x00ff00ff) << 8);
  const oddBytes = (x: number, y: number) => ((x >>> 8) & 0x00ff00ff) | (y & ~0x00ff00ff);
  const swapMiddleBytes = (x: number) => (x & ~0x00ffff00) | ((x >>> 8) & 0xff00) | ((x & 0xff00) << 8);

  return { split, join };
}
