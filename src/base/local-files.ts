import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { isAbsent } from './errors';
import { uniqueName } from './hash';
import { KiB } from './limits';
import { forDisk, type Path } from './paths';

/** Readers see the old file or the new one. Several processes may race, and the last one wins. */
export function replaceFile(path: string, pieces: (Uint8Array | string)[]): void {
  replaceByWriting(path, (file) => {
    for (const piece of pieces) fs.writeFileSync(file, piece);
  });
}

function replaceByWriting(path: string, write: (file: number) => void): void {
  const temporary = `${path}.${uniqueName()}.tmp`;
  fs.mkdirSync(dirname(path), { recursive: true });
  const file = fs.openSync(temporary, 'wx');
  try {
    write(file);
    fs.renameSync(temporary, path);
  } catch (error) {
    fs.rmSync(temporary, { force: true });
    throw error;
  } finally {
    fs.closeSync(file);
  }
}

const CACHE_VERSION = 2;
/** The version and a CRC-32. Eight bytes, so that what follows stays aligned for typed arrays. */
const HEADER_BYTES = 8;

/** A cache that cannot be written only costs time later, so this never fails. */
export function writeCache(path: string | undefined, pieces: Iterable<Uint8Array>): void {
  if (!path) return;
  const write = (file: number) => {
    fs.writeFileSync(file, Buffer.alloc(HEADER_BYTES));
    let crc = 0;
    for (const piece of pieces) {
      fs.writeFileSync(file, piece);
      if (piece.length > 0) crc = crc32(piece, crc);
    }
    fs.writeSync(file, headerFor(crc), 0, HEADER_BYTES, 0);
  };
  try {
    replaceByWriting(path, write);
  } catch {}
}

function headerFor(crc: number): Buffer {
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32LE(CACHE_VERSION);
  header.writeUInt32LE(crc, 4);
  return header;
}

/** Undefined for a cache that is absent, damaged or of another version. */
export function readCache(path: string | undefined): Buffer | undefined {
  if (!path) return undefined;
  try {
    const bytes = fs.readFileSync(path);
    const body = bytes.subarray(HEADER_BYTES);
    return headerFor(crc32(body)).equals(bytes.subarray(0, HEADER_BYTES)) ? body : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Reads a cache that is too large to hold in memory, one record at a time. `lengthOf` tells a record's length from its
 * first `headBytes`. A record is valid only until the next is asked for. Yields nothing where `readCache` would give nothing.
 */
export function* readCacheRecords(
  path: string | undefined,
  headBytes: number,
  lengthOf: (head: Buffer) => number,
): Generator<Buffer> {
  if (!path) return;
  let file: number | undefined;
  let room = Buffer.allocUnsafeSlow(256 * KiB);
  const readAt = (position: number, length: number) => {
    if (length > room.length) room = Buffer.allocUnsafeSlow(length);
    return room.subarray(0, fs.readSync(file!, room, 0, length, position));
  };
  try {
    file = fs.openSync(path, 'r');
    const { size } = fs.fstatSync(file);
    let crc = 0;
    for (let at = HEADER_BYTES; at < size; at += room.length) crc = crc32(readAt(at, room.length), crc);
    if (!headerFor(crc).equals(readAt(0, HEADER_BYTES))) return;
    for (let at = HEADER_BYTES; at < size; ) {
      const length = lengthOf(readAt(at, headBytes));
      const record = readAt(at, length);
      if (record.length < length) return;
      yield record;
      at += length;
    }
  } catch {
    // What cannot be read counts as not cached.
  } finally {
    if (file !== undefined) fs.closeSync(file);
  }
}

export function writeJsonCache(path: string | undefined, value: unknown): void {
  if (path) writeCache(path, [Buffer.from(JSON.stringify(value))]);
}

export function readJsonCache<T>(path: string | undefined): T | undefined {
  const bytes = readCache(path);
  return bytes && JSON.parse(bytes.toString());
}

/** Empty for a folder that is absent or cannot be read. */
export function namesIn(folder: string): string[] {
  try {
    return fs.readdirSync(folder);
  } catch {
    return [];
  }
}

export function lstatIfThere(source: Path): fs.Stats | undefined {
  try {
    return fs.lstatSync(forDisk(source), { throwIfNoEntry: false });
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw error;
  }
}

/** The time that a file written into this folder now gets. On NFS, that comes from the server's clock. */
export function diskClock(folder: string): number {
  const probe = join(folder, `${uniqueName()}.tmp`);
  try {
    fs.mkdirSync(folder, { recursive: true });
    fs.writeFileSync(probe, '');
    const { mtimeMs } = fs.statSync(probe);
    fs.unlinkSync(probe);
    return mtimeMs;
  } catch {
    return Date.now();
  }
}
