import { VioError } from '../base/errors';
import { HASH_BYTES, type Hash, sha256 } from '../base/hash';
import { KiB, MiB } from '../base/limits';

/** A file up to this size is one chunk. Nothing in this file may change: the cuts decide a large file's hash. */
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
  gearTable ??= Int32Array.from({ length: 256 }, (_, byte) => Number.parseInt(sha256(Buffer.of(byte)).slice(0, 8), 16));
  const lengths: number[] = [];
  for (let start = 0; start < bytes.length; ) {
    const limit = Math.min(bytes.length, start + MAX_CHUNK);
    const cut = findCut(bytes, start + MIN_CHUNK, limit, gearTable);
    if (cut < 0 && !isEnd && limit - start < MAX_CHUNK) break;
    const end = cut < 0 ? limit : cut;
    lengths.push(end - start);
    start = end;
  }
  return lengths;
}

function findCut(bytes: Uint8Array, from: number, limit: number, gear: Int32Array): number {
  if (from >= limit) return -1;
  let hash = 0;
  for (let at = from - WINDOW; at < from; at++) hash = ((hash << 1) + gear[bytes[at]!]!) | 0;
  for (let at = from; at < limit; at++) {
    hash = ((hash << 1) + gear[bytes[at]!]!) | 0;
    if (hash >>> 16 === 0) return at + 1;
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
