import { createHash } from 'node:crypto';
import { totalLength, viewOf } from '../../base/bytes';
import { VioError } from '../../base/errors';
import { HASH_BYTES, type Hash } from '../../base/hash';
import { LIMITS } from '../../base/limits';
import type { Frame } from '../../threads/pack-task';

const MAGIC = 'vioindex';
const HEADER_BYTES = 16;
const FRAME_BYTES = 16;
const ROW_BYTES = HASH_BYTES + 12;
/** In place of a frame's number: the row is a page, whose bytes are in the index itself. */
export const PAGE = 0xffffffff;

/** Rows of hash, frame, offset and length, used as they lie in the index: a million of them cost no objects. */
export class Rows {
  view: DataView;

  constructor(
    private bytes: Buffer = Buffer.alloc(64 * ROW_BYTES),
    public count = 0,
  ) {
    this.view = viewOf(bytes);
  }

  /** Makes room for that many more rows. Room that stays unused costs no memory. */
  reserve(more: number): void {
    const needed = (this.count + more) * ROW_BYTES;
    if (needed <= this.bytes.length) return;
    const bytes = Buffer.alloc(2 * needed);
    this.used().copy(bytes);
    this.bytes = bytes;
    this.view = viewOf(bytes);
  }

  add(hash: Hash, length: number): number {
    this.reserve(1);
    this.bytes.write(hash, this.count * ROW_BYTES, HASH_BYTES, 'hex');
    this.view.setUint32(this.count * ROW_BYTES + HASH_BYTES + 8, length, true);
    return this.count++;
  }

  place(row: number, frame: number, offset: number): void {
    this.view.setUint32(row * ROW_BYTES + HASH_BYTES, frame, true);
    this.view.setUint32(row * ROW_BYTES + HASH_BYTES + 4, offset, true);
  }

  hash(row: number): Hash {
    return this.bytes.toString('hex', row * ROW_BYTES, row * ROW_BYTES + HASH_BYTES);
  }

  /** The hash as eight big-endian words. */
  word(row: number, word: number): number {
    return this.view.getInt32(row * ROW_BYTES + 4 * word);
  }

  frame(row: number): number {
    return this.view.getUint32(row * ROW_BYTES + HASH_BYTES, true);
  }

  offset(row: number): number {
    return this.view.getUint32(row * ROW_BYTES + HASH_BYTES + 4, true);
  }

  length(row: number): number {
    return this.view.getUint32(row * ROW_BYTES + HASH_BYTES + 8, true);
  }

  used(): Buffer {
    return this.bytes.subarray(0, this.count * ROW_BYTES);
  }
}

/** The frames from number `first` up to, but without, number `end`. */
export interface FrameRange {
  first: number;
  end: number;
}

export interface TarballIndex {
  /** They cover the whole tarball, in order. Only a frame of a stack can have a base. */
  frames: (Frame & { offset: number; base?: FrameRange })[];
  tarballSize: number;
  rows: Rows;
  pages: Buffer;
}

/** The bytes of an index, without copying the rows and the pages. */
export function indexPieces(frames: Frame[], rows: Rows, pages: Buffer[]): Buffer[] {
  const head = Buffer.alloc(HEADER_BYTES + frames.length * FRAME_BYTES);
  let at = head.writeUInt32LE(rows.count, head.writeUInt32LE(frames.length, head.write(MAGIC)));
  for (const { length, size, crc, hidden } of frames) {
    for (const field of [length, size, crc, Number(hidden)]) at = head.writeUInt32LE(field, at);
  }
  const pieces = [head, rows.used(), ...pages];
  return [...pieces, checksumOf(pieces)];
}

export function withChecksum(pieces: Buffer[]): Buffer {
  return Buffer.concat([...pieces, checksumOf(pieces)]);
}

function checksumOf(pieces: Buffer[]): Buffer {
  if (totalLength(pieces) + HASH_BYTES > LIMITS.indexBytes) {
    throw new VioError('failed', 'This snapshot has more files or chunks than one index can list.', {
      hint: 'Save it in parts, with `vio commit --scope DIR`.',
    });
  }
  return pieces.reduce((hash, piece) => hash.update(piece), createHash('sha256')).digest();
}

/** An index without its checksum. Fails as `damaged` unless that is right and the index starts with `magic`. */
export function checkedBody(bytes: Buffer, magic: string): Buffer {
  const body = bytes.subarray(0, Math.max(0, bytes.length - HASH_BYTES));
  const checksum = createHash('sha256').update(body).digest();
  if (!checksum.equals(bytes.subarray(body.length))) throw new VioError('damaged', 'its checksum is wrong');
  checkIndex(body.toString('latin1', 0, magic.length) === magic);
  return body;
}

export function checkIndex(holds: boolean): void {
  if (!holds) throw new VioError('damaged', 'it is malformed or past the limits of the format');
}

export function decodeIndex(bytes: Buffer): TarballIndex {
  const body = checkedBody(bytes, MAGIC);
  checkIndex(body.length >= HEADER_BYTES);
  const rowsStart = HEADER_BYTES + body.readUInt32LE(8) * FRAME_BYTES;
  const rowCount = body.readUInt32LE(12);
  const pagesStart = rowsStart + rowCount * ROW_BYTES;
  checkIndex(pagesStart <= body.length);

  const frames: Frame[] = [];
  for (let at = HEADER_BYTES; at < rowsStart; at += FRAME_BYTES) {
    const [length, size] = [body.readUInt32LE(at), body.readUInt32LE(at + 4)];
    frames.push({ length, size, crc: body.readUInt32LE(at + 8), hidden: body.readUInt32LE(at + 12) === 1 });
  }
  const rows = new Rows(body.subarray(rowsStart, pagesStart), rowCount);
  const pages = body.subarray(pagesStart);
  return { ...placeFrames(frames, rows, pages.length), rows, pages };
}

/** Gives each frame its offset in the tarball. Fails as `damaged` unless each row lies within its frame or the pages. */
export function placeFrames(
  frames: Frame[],
  rows: Rows,
  pageBytes: number,
): Pick<TarballIndex, 'frames' | 'tarballSize'> {
  const placed: TarballIndex['frames'] = [];
  let offset = 0;
  for (const { length, size, crc, hidden } of frames) {
    checkIndex(length > 0 && length <= LIMITS.frameBytes && size <= LIMITS.frameBytes);
    placed.push({ offset, length, size, crc, hidden });
    offset += length;
  }
  for (let row = 0; row < rows.count; row++) {
    const frame = rows.frame(row);
    checkIndex(rows.offset(row) + rows.length(row) <= (frame === PAGE ? pageBytes : (frames[frame]?.size ?? -1)));
  }
  return { frames: placed, tarballSize: offset };
}
