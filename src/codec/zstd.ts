import zlib from 'node:zlib';
import { copyBytes } from '../base/bytes';
import { VioError } from '../base/errors';
import { KiB } from '../base/limits';
import { recycle } from './native-memory';

const MAGIC = 0xfd2fb528;
const SKIPPABLE_MAGIC = 0x184d2a50;
export const SKIPPABLE_HEADER = 8;
const BLOCK_BYTES = 128 * KiB;
const LEVEL = 1;
const SAMPLE_RUNS = 64;
const RUN_BYTES = 64;

interface Codec {
  encode(bytes: Buffer): Buffer;
  decode(frame: Buffer, size: number): Buffer;
}

let loaded: Codec | undefined;
const byteCounts = new Int32Array(256);

/**
 * How uneven a sample of bytes may be for them to be stored as they are, as its chi-squared. That of random bytes is 255,
 * give or take 23. A file may have a few small parts that compress, while a plane of numbers is the same throughout. At
 * the limit for planes, zstd could save about 1%, which is less than it bothers with.
 */
const MOST_UNEVEN = { files: 350, plane: 700 };

/** Writes one frame at the start of `into` and returns its length. A hidden one sits inside a skippable frame. */
export function writeFrame(
  bytes: Buffer,
  into: Buffer,
  hidden: boolean,
  of: keyof typeof MOST_UNEVEN = 'files',
): number {
  const start = hidden ? SKIPPABLE_HEADER : 0;
  const isTooShort = bytes.length > 0 && bytes.length < RUN_BYTES;
  const length =
    isTooShort || looksRandom(bytes, MOST_UNEVEN[of])
      ? writeRaw(bytes, into.subarray(start))
      : copyBytes(codec(bytes.length).encode(bytes), into, start);
  if (hidden) {
    into.writeUInt32LE(SKIPPABLE_MAGIC);
    into.writeUInt32LE(length, 4);
  }
  return start + length;
}

/** The result may lie in `scratch`. Memory stays bounded whatever the frame claims. */
export function readFrame(stored: Buffer, size: number, scratch: Buffer): Buffer {
  try {
    const frame = stored.readUInt32LE() === SKIPPABLE_MAGIC ? stored.subarray(SKIPPABLE_HEADER) : stored;
    const blocks = blocksOf(frame, size);
    const bytes = blocks.every(Boolean) ? joinRaw(blocks as Buffer[], scratch) : codec(size).decode(frame, size);
    if (bytes.length === size) return bytes;
  } catch (error) {
    if (error instanceof VioError) throw error;
  }
  throw new VioError('damaged', 'A zstd frame is damaged.');
}

/** Bytes spread this evenly are compressed or encrypted already, and zstd would only copy them. */
function looksRandom(bytes: Buffer, mostUneven: number): boolean {
  const runs = Math.min(SAMPLE_RUNS, Math.floor(bytes.length / RUN_BYTES));
  if (runs === 0) return false;
  const counts = byteCounts.fill(0);
  const apart = Math.floor(bytes.length / runs);
  for (let run = 0; run < runs; run++) {
    const start = run * apart;
    for (let at = start; at < start + RUN_BYTES; at++) counts[bytes[at]!]!++;
    // One byte this frequent settles it.
    if (counts[bytes[start]!]! > 2 * RUN_BYTES) return false;
  }
  let squares = 0;
  for (let byte = 0; byte < 256; byte++) squares += counts[byte]! * counts[byte]!;
  const sampled = runs * RUN_BYTES;
  const chiSquared = (256 * squares) / sampled - sampled;
  return chiSquared < mostUneven && !repeatsItself(bytes);
}

/** Random data can still repeat, as equal rows of a table do. */
function repeatsItself(bytes: Buffer): boolean {
  const middle = bytes.length >> 1;
  return bytes.subarray(middle + 1, middle + 256 * KiB).includes(bytes.subarray(middle, middle + 8));
}

function writeRaw(bytes: Buffer, into: Buffer): number {
  into.writeUInt32LE(MAGIC);
  // No optional fields, and a window of one block.
  into.set([0, 0x38], 4);
  let at = 6;
  for (let start = 0; start < bytes.length; start += BLOCK_BYTES) {
    const block = bytes.subarray(start, start + BLOCK_BYTES);
    at = into.writeUIntLE((block.length << 3) | Number(start + BLOCK_BYTES >= bytes.length), at, 3);
    at += copyBytes(block, into, at);
  }
  return at;
}

function joinRaw(blocks: Buffer[], scratch: Buffer): Buffer {
  let length = 0;
  for (const block of blocks) length += copyBytes(block, scratch, length);
  return scratch.subarray(0, length);
}

/** The content of each raw block, and undefined for each other. A block yields at most 128 KiB, which bounds the frame. */
function blocksOf(frame: Buffer, size: number): (Buffer | undefined)[] {
  if (frame.readUInt32LE() !== MAGIC) throw new Error('not a frame');
  const descriptor = frame.readUInt8(4);
  const single = (descriptor >> 5) & 1;
  let at = 5 + (1 - single) + [0, 1, 2, 4][descriptor & 3]! + [single, 2, 4, 8][descriptor >> 6]!;
  const blocks: (Buffer | undefined)[] = [];
  for (let header = 0; !(header & 1); ) {
    if (blocks.length > 8 + size / (4 * KiB)) throw new Error('too many blocks');
    header = frame.readUIntLE(at, 3);
    const type = (header >> 1) & 3;
    const end = at + 3 + (type === 1 ? 1 : header >> 3);
    blocks.push(type === 0 ? frame.subarray(at + 3, end) : undefined);
    at = end;
  }
  if (at + (descriptor & 4) !== frame.length) throw new Error('not one whole frame');
  return blocks;
}

function codec(bytes: number): Codec {
  recycle(bytes);
  loaded ??= builtIn() ?? prebuilt();
  return loaded;
}

function builtIn(): Codec | undefined {
  type Call = (bytes: Buffer, options: object) => Buffer;
  const { zstdCompressSync, zstdDecompressSync } = zlib as { zstdCompressSync?: Call; zstdDecompressSync?: Call };
  if (!zstdCompressSync || !zstdDecompressSync) return undefined;
  const params = { [(zlib.constants as Record<string, number>).ZSTD_c_compressionLevel!]: LEVEL };
  return {
    encode: (bytes) => zstdCompressSync(bytes, { params, chunkSize: bytes.length + 4 * KiB }),
    decode: (frame, size) => zstdDecompressSync(frame, { chunkSize: size + 64, maxOutputLength: size + 1 }),
  };
}

function prebuilt(): Codec {
  try {
    const { Encoder, Decoder }: typeof import('@toondepauw/node-zstd') = require('@toondepauw/node-zstd');
    const encoder = new Encoder(LEVEL);
    const decoder = new Decoder();
    return { encode: (bytes) => encoder.encodeSync(bytes), decode: (frame) => decoder.decodeSync(frame) };
  } catch (cause) {
    const hint = 'Use Node 22.15 or later, which has its own, or install vio again with optional dependencies.';
    throw new VioError('failed', 'No zstd library could be loaded on this machine.', { hint, cause });
  }
}
