import { viewOf } from '../base/bytes';
import { VioError } from '../base/errors';
import { HASH_BYTES, type Hash, hashWord, sha256 } from '../base/hash';
import { KiB, MiB } from '../base/limits';

/** A file up to this size is one chunk. The cuts may never change: they decide a large file's hash. */
export const MAX_CHUNK = MiB;
const MIN_CHUNK = 256 * KiB;
/** The rolling hash forgets a byte after this many more. */
const WINDOW = 32;
const ROW_BYTES = HASH_BYTES + 4;

/** Of `MAX_CHUNK` zeros. Unrelated sparse files share it, so it says nothing about kinship. */
export const ZERO_CHUNK: Hash = '30e14955ebf1352266dc2ff8067e68104607e750abb9d3b36582b8af909fcb58';

export interface Chunk {
  hash: Hash;
  length: number;
}

let gearTable: Int32Array | undefined;

/** The lengths of the chunks that `bytes` starts with. Unless the file ends here, an undecided rest is left over. */
export function cutChunks(bytes: Uint8Array, isEnd: boolean): number[] {
  gearTable ??= Int32Array.from({ length: 256 }, (_, byte) => hashWord(sha256(Buffer.of(byte)), 0));
  const view = viewOf(bytes);
  const lengths: number[] = [];
  for (let start = 0; start < bytes.length; ) {
    const limit = Math.min(bytes.length, start + MAX_CHUNK);
    const cut = findCut(view, start + MIN_CHUNK, limit, gearTable);
    if (cut < 0 && !isEnd && limit - start < MAX_CHUNK) break;
    const end = cut < 0 ? limit : cut;
    lengths.push(end - start);
    start = end;
  }
  return lengths;
}

function findCut(view: DataView, from: number, limit: number, gear: Int32Array): number {
  if (from >= limit) return -1;
  let hash = 0;
  let at = from - WINDOW;
  while (at < from) hash = ((hash << 1) + gear[view.getUint8(at++)]!) | 0;
  // The same as the last loop, and nearly twice as fast.
  for (; at + 4 <= limit; at += 4) {
    const four = view.getInt32(at, true);
    hash = ((hash << 1) + gear[four & 255]!) | 0;
    if (hash >>> 16 === 0) return at + 1;
    hash = ((hash << 1) + gear[(four >>> 8) & 255]!) | 0;
    if (hash >>> 16 === 0) return at + 2;
    hash = ((hash << 1) + gear[(four >>> 16) & 255]!) | 0;
    if (hash >>> 16 === 0) return at + 3;
    hash = ((hash << 1) + gear[four >>> 24]!) | 0;
    if (hash >>> 16 === 0) return at + 4;
  }
  while (at < limit) {
    hash = ((hash << 1) + gear[view.getUint8(at++)]!) | 0;
    if (hash >>> 16 === 0) return at;
  }
  return -1;
}

export function encodeChunkList(chunks: Chunk[]): Buffer {
  const bytes = Buffer.alloc(chunks.length * ROW_BYTES);
  chunks.forEach(({ hash, length }, row) => {
    bytes.write(hash, row * ROW_BYTES, 'hex');
    bytes.writeUInt32LE(length, row * ROW_BYTES + HASH_BYTES);
  });
  return bytes;
}

export function decodeChunkList(bytes: Buffer, fileSize: number): Chunk[] {
  const chunks: Chunk[] = [];
  let size = 0;
  for (let at = 0; at + ROW_BYTES <= bytes.length; at += ROW_BYTES) {
    const length = bytes.readUInt32LE(at + HASH_BYTES);
    if (length === 0 || length > MAX_CHUNK) break;
    chunks.push({ hash: bytes.toString('hex', at, at + HASH_BYTES), length });
    size += length;
  }
  if (size !== fileSize || chunks.length * ROW_BYTES !== bytes.length) {
    throw new VioError('damaged', 'A list of chunks does not add up to its file.');
  }
  return chunks;
}
