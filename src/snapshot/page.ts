import { VioError } from '../base/errors';
import { HASH_BYTES, type Hash } from '../base/hash';
import { LIMITS } from '../base/limits';
import type { Path } from '../base/paths';
import type { Entry } from './entry';

export interface Child {
  /** The first path in the child. */
  path: Path;
  hash: Hash;
}

/** A page of level 0 has entries, and any other has children. */
export interface Page {
  level: number;
  entries: Entry[];
  children: Child[];
}

const TYPES = ['file', 'dir', 'symlink'] as const;
const MAX_TIME = 2 ** 47 - 1;

let scratch = Buffer.alloc(0);

export function encodePage(level: number, items: readonly (Entry | Child)[]): Buffer {
  let room = 1;
  for (const item of items) room += 64 + item.path.length + (level === 0 ? (item as Entry).target.length : 0);
  if (scratch.length < room) scratch = Buffer.allocUnsafe(2 * room);
  const bytes = scratch;
  let at = bytes.writeUInt8(level);
  let previous = '';
  for (const item of items) {
    const { path } = item;
    let shared = 0;
    while (shared < previous.length && previous.charCodeAt(shared) === path.charCodeAt(shared)) shared++;
    at = writeText(bytes, writeNumber(bytes, at, shared), path, shared);
    previous = path;
    if (level === 0) {
      const { type, mode, mtime, size, target } = item as Entry;
      bytes[at] = TYPES.indexOf(type);
      at = bytes.writeUInt16LE(mode, at + 1);
      at = bytes.writeIntLE(Math.max(-MAX_TIME, Math.min(MAX_TIME, mtime)), at, 6);
      if (type === 'symlink') at = writeText(bytes, at, target, 0);
      if (type !== 'file') continue;
      at = writeNumber(bytes, at, size);
    }
    if (bytes.write(item.hash, at, 'hex') !== HASH_BYTES) throw new Error(`${path} has no hash`);
    at += HASH_BYTES;
  }
  return Buffer.from(bytes.subarray(0, at));
}

function writeNumber(bytes: Buffer, start: number, value: number): number {
  let at = start;
  let rest = value;
  for (; rest >= 128; rest = Math.floor(rest / 128)) bytes[at++] = 128 + (rest % 128);
  bytes[at] = rest;
  return at + 1;
}

function writeText(bytes: Buffer, start: number, text: Path, from: number): number {
  let at = writeNumber(bytes, start, text.length - from);
  for (let position = from; position < text.length; position++) bytes[at++] = text.charCodeAt(position);
  return at;
}

export function decodePage(bytes: Buffer): Page {
  let at = 0;
  const check = (holds: boolean) => {
    if (!holds) throw new VioError('damaged', 'A page of a manifest is malformed or past the limits of the format.');
  };
  const skip = (length: number) => {
    at += length;
    check(at <= bytes.length);
    return at - length;
  };
  const number = () => {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = bytes[skip(1)]!;
      value += (byte & 127) * scale;
      check(value <= Number.MAX_SAFE_INTEGER);
      if (byte < 128) return value;
    }
  };
  const text = () => bytes.toString('latin1', skip(number()), at);
  const hash = () => bytes.toString('hex', skip(HASH_BYTES), at);

  const page: Page = { level: bytes[skip(1)]!, entries: [], children: [] };
  check(page.level < LIMITS.pageLevels);
  for (let path = '', items = 1; at < bytes.length; items++) {
    const shared = number();
    check(shared <= path.length && items <= LIMITS.pageItems);
    path = path.slice(0, shared) + text();
    check(path.length <= LIMITS.pathBytes);
    if (page.level > 0) {
      page.children.push({ path, hash: hash() });
      continue;
    }
    const type = TYPES[bytes[skip(1)]!]!;
    check(type !== undefined);
    page.entries.push({
      path,
      type,
      mode: bytes.readUInt16LE(skip(2)) & 0o7777,
      mtime: bytes.readIntLE(skip(6), 6),
      size: type === 'file' ? number() : 0,
      hash: type === 'file' ? hash() : '',
      target: type === 'symlink' ? text() : '',
    });
  }
  return page;
}
