// Encodes the pages of a manifest. page-reader.ts decodes them, and docs/format.md has the layout.
import { viewOf } from '../base/bytes';
import { HASH_BYTES, type Hash } from '../base/hash';
import type { Path } from '../base/paths';
import type { Entry } from './entry';

export interface Child {
  /** The first path in the child. */
  path: Path;
  hash: Hash;
}

export const TYPES = ['file', 'dir', 'symlink'] as const;
const MAX_TIME = 2 ** 47 - 1;
/** Of an entry's type, mode and time. */
export const FIXED_BYTES = 9;
/** The most that an item takes, beside its path and target. */
const ITEM_BYTES = 64;

/** The page that is being written, as bytes and as a view of them. */
let scratchBytes = Buffer.alloc(0);
let scratch = viewOf(scratchBytes);

export function encodeEntries(entries: readonly Entry[]): Buffer {
  let room = 1;
  for (const { path, target } of entries) room += ITEM_BYTES + path.length + target.length;
  const page = startPage(0, room);
  let at = 1;
  let previous = '';
  for (const entry of entries) {
    at = writeEntry(page, writePath(page, at, entry.path, previous), entry);
    previous = entry.path;
  }
  return copyOf(page, at);
}

export function encodeChildren(level: number, children: readonly Child[]): Buffer {
  const page = startPage(
    level,
    children.reduce((room, { path }) => room + ITEM_BYTES + path.length, 1),
  );
  let at = 1;
  let previous = '';
  for (const { path, hash } of children) {
    at = writeHash(writePath(page, at, path, previous), hash);
    previous = path;
  }
  return copyOf(page, at);
}

function startPage(level: number, room: number): DataView {
  if (scratch.byteLength < room) {
    scratchBytes = Buffer.allocUnsafeSlow(2 * room);
    scratch = viewOf(scratchBytes);
  }
  scratch.setUint8(0, level);
  return scratch;
}

function copyOf(page: DataView, length: number): Buffer {
  return Buffer.from(new Uint8Array(page.buffer, page.byteOffset, length));
}

function writePath(page: DataView, at: number, path: Path, previous: Path): number {
  const most = Math.min(path.length, previous.length);
  let shared = 0;
  while (shared < most && previous.charCodeAt(shared) === path.charCodeAt(shared)) shared++;
  return writeText(page, writeNumber(page, at, shared), path, shared);
}

function writeEntry(page: DataView, at: number, { path, type, mode, mtime, size, hash, target }: Entry): number {
  const time = Math.max(-MAX_TIME, Math.min(MAX_TIME, mtime));
  page.setUint8(at, TYPES.indexOf(type));
  page.setUint16(at + 1, mode, true);
  page.setUint32(at + 3, time, true);
  page.setInt16(at + 7, Math.floor(time / 2 ** 32), true);
  const end = at + FIXED_BYTES;
  if (type !== 'file') return type === 'symlink' ? writeText(page, end, target, 0) : end;
  if (hash.length !== 2 * HASH_BYTES) throw new Error(`${path} has no hash`);
  return writeHash(writeNumber(page, end, size), hash);
}

function writeHash(at: number, hash: Hash): number {
  return at + scratchBytes.write(hash, at, HASH_BYTES, 'hex');
}

function writeNumber(page: DataView, start: number, value: number): number {
  let at = start;
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) page.setUint8(at++, 128 | rest);
  page.setUint8(at, rest);
  return at + 1;
}

function writeText(page: DataView, start: number, text: Path, from: number): number {
  let at = writeNumber(page, start, text.length - from);
  for (let position = from; position < text.length; position++) page.setUint8(at++, text.charCodeAt(position));
  return at;
}
