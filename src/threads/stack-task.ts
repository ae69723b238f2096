import { crc32 } from 'node:zlib';
import { copyBytes } from '../base/bytes';
import { isKind } from '../base/errors';
import { LIMITS } from '../base/limits';
import { MAX_CHUNK } from '../codec/chunks';
import { decodeSegments, type Encoded, encodeSegments, type Stretch } from '../codec/segments';
import type { FlatOutcomes } from './deliveries';
import type { Slab } from './slabs';
import { deliverAll, type StoredFrame } from './unpack-task';

/** A place in a slab, or in the decoded bases. */
export interface Extent {
  start: number;
  length: number;
}

export interface ChunkToEncode extends Extent {
  stretches: Stretch[];
  base: Extent;
  /** What the chunk takes up in the store today. If its encoding is no smaller, plain zstd is tried too. */
  storedLength: number;
}

export type EncodedChunk = Encoded & { crc: number };

let scratch: { chunk: Buffer; bases: Buffer } | undefined;

export interface EncodingJob {
  from: Slab;
  bases: Slab;
  to: Slab;
  chunks: ChunkToEncode[];
}

/** Encodes the chunks in `from`, end to end into `to`. */
export function encodeChunks({ from, bases, to, chunks }: EncodingJob): EncodedChunk[] {
  let output: Buffer = Buffer.from(to);
  return chunks.map(({ start, length, stretches, base, storedLength }) => {
    const chunk = Buffer.from(from, start, length);
    const baseBytes = Buffer.from(bases, base.start, base.length);
    let encoded = encodeSegments(chunk, stretches, baseBytes, output);
    if (encoded.length >= storedLength) {
      // Planes can hide what zstd would find by itself, such as rows that repeat.
      const room = workspace().bases;
      const plain = encodeSegments(chunk, [], baseBytes, room);
      if (plain.length <= encoded.length) {
        copyBytes(room.subarray(0, plain.length), output);
        encoded = plain;
      }
    }
    const crc = crc32(output.subarray(0, encoded.length));
    output = output.subarray(encoded.length);
    return { ...encoded, crc };
  });
}

type FrameInSlab = Pick<StoredFrame, 'start' | 'length' | 'size' | 'crc'>;

export interface StackFrames {
  slab: Slab;
  baseSlab: Slab;
  /** Consecutive frames of the stack, in `baseSlab`, which cover the base of each of `frames`. */
  bases: FrameInSlab[];
  frames: (StoredFrame & { base: Extent })[];
}

/** As `unpackFrames`, for the frames of a stack. */
export function decodeChunks({ slab, baseSlab, bases, frames }: StackFrames): (FlatOutcomes | undefined)[] {
  const room = workspace();
  let end = 0;
  for (const frame of bases) {
    const decoded = room.bases.subarray(end, end + frame.size);
    // What an earlier task left here must not stand in for a damaged base.
    if (!decode(baseSlab, frame, Buffer.alloc(0), decoded)) decoded.fill(0);
    end += frame.size;
  }
  return frames.map((frame) => {
    const chunk = room.chunk.subarray(0, frame.size);
    const base = room.bases.subarray(frame.base.start, frame.base.start + frame.base.length);
    return decode(slab, frame, base, chunk) ? deliverAll(chunk, frame.deliveries) : undefined;
  });
}

function decode(slab: Slab, { start, length, crc }: FrameInSlab, base: Buffer, into: Buffer): boolean {
  const stored = Buffer.from(slab, start, length);
  if (crc32(stored) !== crc) return false;
  try {
    decodeSegments(stored, base, into);
    return true;
  } catch (error) {
    if (isKind(error, 'damaged')) return false;
    throw error;
  }
}

function workspace() {
  scratch ??= { chunk: Buffer.allocUnsafeSlow(MAX_CHUNK), bases: Buffer.allocUnsafeSlow(LIMITS.baseBytes) };
  return scratch;
}
