import fs from 'node:fs';
import { crc32 } from 'node:zlib';
import { copyBytes } from '../base/bytes';
import { isKind } from '../base/errors';
import { diskTime, type Identity, identityOf, wherePermitted } from '../base/file-attributes';
import { sha256 } from '../base/hash';
import { LIMITS } from '../base/limits';
import { forDisk, type Path } from '../base/paths';
import { ZERO_CHUNK } from '../codec/chunks';
import { readFrame } from '../codec/zstd';
import {
  type Delivery,
  type FlatDeliveries,
  type FlatOutcomes,
  flattenOutcomes,
  type Outcome,
  unflattenDeliveries,
} from './deliveries';
import type { Frame } from './pack-task';
import type { Slab } from './slabs';

export interface StoredFrame extends Frame {
  /** In the slab. */
  start: number;
  deliveries: FlatDeliveries;
}

let scratch: Buffer | undefined;

/** The outcome of each delivery of each frame, or undefined for a frame that is damaged as a whole. */
export function unpackFrames({ slab, frames }: { slab: Slab; frames: StoredFrame[] }): (FlatOutcomes | undefined)[] {
  return frames.map(({ start, length, size, crc, deliveries }) => {
    const stored = Buffer.from(slab, start, length);
    const bytes = crc32(stored) === crc ? decompress(stored, size) : undefined;
    return bytes && deliverAll(bytes, deliveries, { isCoveredByCrc: true });
  });
}

/** Delivers each chunk of a decoded frame that matches its hash. */
export function deliverAll(bytes: Buffer, deliveries: FlatDeliveries, { isCoveredByCrc = false } = {}): FlatOutcomes {
  let checked: Delivery | undefined;
  const outcomes = unflattenDeliveries(deliveries).map((delivery) => {
    const { hash, offset, length, destination } = delivery;
    const chunk = bytes.subarray(offset, offset + length);
    if (isCoveredByCrc && destination.to === 'slab' && destination.isCheckedLater) return deliver(chunk, delivery);
    // Many files may have the same content, which is hashed only once.
    const isChecked = checked?.hash === hash && checked.offset === offset && checked.length === length;
    if (!isChecked && sha256(chunk) !== delivery.hash) return false;
    checked = delivery;
    return deliver(chunk, delivery);
  });
  return flattenOutcomes(outcomes);
}

function decompress(stored: Buffer, size: number): Buffer | undefined {
  scratch ??= Buffer.allocUnsafeSlow(LIMITS.frameBytes);
  try {
    return readFrame(stored, size, scratch);
  } catch (error) {
    if (isKind(error, 'damaged')) return undefined;
    throw error;
  }
}

function deliver(chunk: Buffer, { hash, destination }: Delivery): Outcome {
  if (destination.to === 'new file') return createFile(destination, chunk);
  if (destination.to === 'slab') copyBytes(chunk, Buffer.from(destination.slab), destination.position);
  // The file has its full length already, so zeros can stay a hole.
  if (destination.to === 'file' && hash !== ZERO_CHUNK) {
    const file = fs.openSync(forDisk(destination.path), fs.constants.O_WRONLY | fs.constants.O_NOFOLLOW);
    try {
      writeAll(file, chunk, destination.position);
    } finally {
      fs.closeSync(file);
    }
  }
  return true;
}

export function createFile(
  { path, mode, mtime }: { path: Path; mode: number; mtime: number },
  bytes: Buffer,
): Identity {
  const file = fs.openSync(forDisk(path), 'wx', mode);
  try {
    writeAll(file, bytes, 0);
    wherePermitted(() => fs.futimesSync(file, diskTime(mtime), diskTime(mtime)));
    let stats = fs.fstatSync(file);
    if ((stats.mode & 0o7777) !== mode) {
      wherePermitted(() => fs.fchmodSync(file, mode));
      stats = fs.fstatSync(file);
    }
    return identityOf(stats);
  } finally {
    fs.closeSync(file);
  }
}

function writeAll(file: number, bytes: Buffer, position: number): void {
  for (let done = 0; done < bytes.length; )
    done += fs.writeSync(file, bytes, done, bytes.length - done, position + done);
}
