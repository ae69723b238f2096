// A chunk as a stack holds it: a series of segments, each of them byte planes compressed by zstd. docs/format.md has the
// layout.
import { copyBytes } from '../base/bytes';
import { VioError } from '../base/errors';
import { MAX_CHUNK } from './chunks';
import { addBase, subtract } from './differences';
import { bestEncoding } from './entropy';
import { joinPlanes, splitPlanes, WIDTHS, type Width } from './planes';
import { readFrame, writeFrame } from './zstd';

/** A part of a chunk that holds numbers. It starts at a whole number, and its length is a multiple of 8. */
export interface Stretch {
  start: number;
  length: number;
  /** Where the same numbers are in the base, if it has them. */
  baseStart?: number;
}

export interface Encoded {
  length: number;
  usesBase: boolean;
}

const HEADER_BYTES = 9;
const PLANE_HEADER_BYTES = 4;
const NO_BASE = 0xffffffff;

/** Writes the chunk at the start of `into`. The stretches are in order; what lies between them is only compressed. */
export function encodeSegments(chunk: Buffer, stretches: Stretch[], base: Buffer, into: Buffer): Encoded {
  let length = 0;
  let usesBase = false;
  let done = 0;
  const writeGapUpTo = (end: number) => {
    if (end > done) length += writeSegment(chunk.subarray(done, end), 1, NO_BASE, into.subarray(length));
  };
  for (const { start, length: bytes, baseStart } of stretches) {
    writeGapUpTo(start);
    done = start + bytes;
    const numbers = chunk.subarray(start, done);
    const baseNumbers = baseStart === undefined ? undefined : base.subarray(baseStart, baseStart + bytes);
    const { width, isDifference } = bestEncoding(numbers, baseNumbers);
    if (isDifference) {
      length += writeSegment(subtract(numbers, baseNumbers!, width), width, baseStart!, into.subarray(length));
      usesBase = true;
    } else {
      length += writeSegment(numbers, width, NO_BASE, into.subarray(length));
    }
  }
  writeGapUpTo(chunk.length);
  return { length, usesBase };
}

function writeSegment(numbers: Buffer, width: Width, baseStart: number, into: Buffer): number {
  into.writeUInt32LE(numbers.length, 0);
  into.writeUInt8(width, 4);
  into.writeUInt32LE(baseStart, 5);
  let at = HEADER_BYTES;
  for (const plane of splitPlanes(numbers, width)) {
    const length = writeFrame(plane, into.subarray(at + PLANE_HEADER_BYTES), false, width > 1 ? 'plane' : 'files');
    into.writeUInt32LE(length, at);
    at += PLANE_HEADER_BYTES + length;
  }
  return at;
}

/** Fills `chunk`, or fails as `damaged`. With a wrong base it gives wrong bytes, so the caller must check the hash. */
export function decodeSegments(stored: Buffer, base: Buffer, chunk: Buffer): void {
  check(chunk.length <= MAX_CHUNK);
  let rest = stored;
  const take = (bytes: number): Buffer => {
    check(bytes <= rest.length);
    const taken = rest.subarray(0, bytes);
    rest = rest.subarray(bytes);
    return taken;
  };
  for (let done = 0; done < chunk.length; ) {
    const header = take(HEADER_BYTES);
    const length = header.readUInt32LE(0);
    const width = header.readUInt8(4) as Width;
    const baseStart = header.readUInt32LE(5);
    check(WIDTHS.includes(width) && length > 0 && length % width === 0 && done + length <= chunk.length);
    check(baseStart === NO_BASE || baseStart + length <= base.length);

    const joined = joinPlanes(length, width, (plane) => {
      const frame = take(take(PLANE_HEADER_BYTES).readUInt32LE());
      const decoded = readFrame(frame, plane.length, plane);
      if (decoded.buffer !== plane.buffer) copyBytes(decoded, plane);
    });
    const numbers =
      baseStart === NO_BASE ? joined : addBase(joined, base.subarray(baseStart, baseStart + length), width);
    copyBytes(numbers, chunk, done);
    done += length;
  }
  check(rest.length === 0);
}

function check(holds: boolean): void {
  if (!holds) throw new VioError('damaged', 'A compacted chunk is damaged.');
}
