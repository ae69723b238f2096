import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { crc32 } from 'node:zlib';
import { isAbsent } from './errors';
import { uniqueName } from './hash';
import { forDisk, type Path } from './paths';

/** Readers see the old file or the new one. Several processes may race, and the last one wins. */
export function replaceFile(path: string, pieces: (Uint8Array | string)[]): void {
  const temporary = `${path}.${uniqueName()}.tmp`;
  fs.mkdirSync(dirname(path), { recursive: true });
  const file = fs.openSync(temporary, 'wx');
  try {
    for (const piece of pieces) fs.writeFileSync(file, piece);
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
export function writeCache(path: string | undefined, pieces: Uint8Array[]): void {
  if (!path) return;
  const header = Buffer.alloc(HEADER_BYTES);
  header.writeUInt32LE(CACHE_VERSION);
  header.writeUInt32LE(
    pieces.reduce((crc, piece) => (piece.length ? crc32(piece, crc) : crc), 0),
    4,
  );
  try {
    replaceFile(path, [header, ...pieces]);
  } catch {}
}

/** Undefined for a cache that is absent, damaged or of another version. */
export function readCache(path: string | undefined): Buffer | undefined {
  if (!path) return undefined;
  try {
    const bytes = fs.readFileSync(path);
    const body = bytes.subarray(HEADER_BYTES);
    return bytes.readUInt32LE() === CACHE_VERSION && bytes.readUInt32LE(4) === crc32(body) ? body : undefined;
  } catch {
    return undefined;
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
