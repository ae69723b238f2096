import { HASH_BYTES, type Hash } from '../../base/hash';
import { LIMITS } from '../../base/limits';
import { MAX_CHUNK } from '../../codec/chunks';
import { checkedBody, checkIndex, type FrameRange, Rows, type TarballIndex, withChecksum } from './tarball-index';

const MAGIC = 'viostack';
const ROW_BYTES = HASH_BYTES + 20;

/** In a stack, each frame is one chunk. */
export interface StackRow {
  hash: Hash;
  /** As stored. */
  length: number;
  /** Of the chunk. */
  size: number;
  crc: number;
  /** The earlier frames that it is a difference from. None of them has a base itself. */
  base?: FrameRange;
}

export function encodeStackIndex(rows: StackRow[]): Buffer {
  const body = Buffer.alloc(MAGIC.length + rows.length * ROW_BYTES);
  let at = body.write(MAGIC);
  for (const { hash, length, size, crc, base } of rows) {
    at += body.write(hash, at, 'hex');
    for (const field of [length, size, crc, base?.first ?? 0, base?.end ?? 0]) at = body.writeUInt32LE(field, at);
  }
  return withChecksum([body]);
}

/** Gives it the shape of a tarball's index, so that looking up and deleting content need not tell the two apart. */
export function decodeStackIndex(bytes: Buffer): TarballIndex {
  const body = checkedBody(bytes, MAGIC);
  checkIndex((body.length - MAGIC.length) % ROW_BYTES === 0);
  const frames: TarballIndex['frames'] = [];
  const rows = new Rows();
  let offset = 0;
  for (let at = MAGIC.length; at < body.length; at += ROW_BYTES) {
    const field = (number: number) => body.readUInt32LE(at + HASH_BYTES + 4 * number);
    const [length, size, crc, first, end] = [field(0), field(1), field(2), field(3), field(4)];
    checkIndex(length > 0 && length <= LIMITS.frameBytes && size > 0 && size <= MAX_CHUNK);
    const base = end > 0 ? { first, end } : undefined;
    if (base) checkBase(frames, base);
    rows.place(rows.add(body.toString('hex', at, at + HASH_BYTES), size), frames.length, 0);
    frames.push({ offset, length, size, crc, hidden: false, base });
    offset += length;
  }
  return { frames, tarballSize: offset, rows, pages: Buffer.alloc(0) };
}

function checkBase(earlier: TarballIndex['frames'], { first, end }: FrameRange): void {
  checkIndex(first < end && end <= earlier.length && end - first <= LIMITS.baseFrames);
  const frames = earlier.slice(first, end);
  checkIndex(frames.every(({ base }) => !base) && weightOf(frames) <= LIMITS.baseBytes);
}

/** Enough bytes to hold these frames, whether as stored or decoded. */
export function weightOf(frames: { length: number; size: number }[]): number {
  return frames.reduce((sum, { length, size }) => sum + Math.max(length, size), 0);
}

/** The smallest range that covers both. */
export function spanning(a: FrameRange | undefined, b: FrameRange | undefined): FrameRange | undefined {
  return a && b ? { first: Math.min(a.first, b.first), end: Math.max(a.end, b.end) } : (a ?? b);
}
