import { crc32 } from 'node:zlib';
import { copyBytes } from '../base/bytes';
import { LIMITS, MiB } from '../base/limits';
import { writeTarHeader } from '../codec/tar-header';
import { writeFrame } from '../codec/zstd';
import { type FlatPieces, unflatten } from './pieces';
import type { Slab } from './slabs';

export interface Frame {
  /** As stored. */
  length: number;
  /** Decompressed. */
  size: number;
  /** CRC-32 of the stored bytes. */
  crc: number;
  hidden: boolean;
}

export interface Packed {
  frames: Frame[];
  /** For each piece, its frame and the offset of its content in there. */
  places: Uint32Array;
}

let scratch: Buffer | undefined;

/** Compresses pieces into frames of about 1 MiB, end to end in `to`. No piece is split. */
export function packFrames({ from, to, flat }: { from: Slab; to: Slab; flat: FlatPieces }): Packed {
  const pieces = unflatten(flat);
  scratch ??= Buffer.allocUnsafeSlow(LIMITS.frameBytes);
  const input = Buffer.from(from);
  let output = Buffer.from(to);
  const frames: Frame[] = [];
  const places = new Uint32Array(2 * pieces.length);

  for (let next = 0; next < pieces.length; ) {
    const first = pieces[next]!;
    let size = 0;
    /** While the frame is a plain stretch of the slab, nothing needs copying. */
    let isStretch = true;
    for (; next < pieces.length; next++) {
      const { member, start, length, padding, hidden } = pieces[next]!;
      if (size > 0 && (hidden !== first.hidden || size + length > MiB)) break;
      if (isStretch && (member || padding > 0 || start !== first.start + size)) {
        copyBytes(input.subarray(first.start, first.start + size), scratch);
        isStretch = false;
      }
      if (member) size += writeTarHeader(member, scratch, size);
      places[2 * next] = frames.length;
      places[2 * next + 1] = size;
      if (!isStretch) {
        copyBytes(input.subarray(start, start + length), scratch, size);
        scratch.fill(0, size + length, size + length + padding);
      }
      size += length + padding;
    }
    const bytes = isStretch ? input.subarray(first.start, first.start + size) : scratch.subarray(0, size);
    const length = writeFrame(bytes, output, first.hidden);
    frames.push({ length, size, crc: crc32(output.subarray(0, length)), hidden: first.hidden });
    output = output.subarray(length);
  }
  return { frames, places };
}
