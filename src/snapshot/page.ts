import { viewOf } from '../base/bytes';
import { VioError } from '../base/errors';
import { HASH_BYTES, type Hash, writeHash } from '../base/hash';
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
/** Of an entry's type, mode and time. */
const FIXED_BYTES = 9;
/** The most that an item takes, beside its path and target. */
const ITEM_BYTES = 64;

let scratch = viewOf(Buffer.alloc(0));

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
    at = writeHash(page, writePath(page, at, path, previous), hash);
    previous = path;
  }
  return copyOf(page, at);
}

function startPage(level: number, room: number): DataView {
  if (scratch.byteLength < room) scratch = viewOf(Buffer.allocUnsafeSlow(2 * room));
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
  return writeHash(page, writeNumber(page, end, size), hash);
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

export function decodePage(bytes: Buffer): Page {
  const reader = new PageReader(bytes);
  const page: Page = { level: reader.byte(), entries: [], children: [] };
  check(page.level < LIMITS.pageLevels);
  for (let items = 1; !reader.isAtEnd(); items++) {
    check(items <= LIMITS.pageItems);
    if (page.level === 0) page.entries.push(reader.entry());
    else page.children.push({ path: reader.path(), hash: reader.hash() });
  }
  return page;
}

/** The path that was read last. The next one starts with a part of it. */
const lastPath = Buffer.alloc(LIMITS.pathBytes);

class PageReader {
  private readonly view: DataView;
  private at = 0;
  private pathLength = 0;

  constructor(private readonly bytes: Buffer) {
    this.view = viewOf(bytes);
  }

  isAtEnd(): boolean {
    return this.at === this.bytes.length;
  }

  byte(): number {
    return this.bytes[this.skip(1)]!;
  }

  path(): Path {
    const shared = this.number();
    const own = this.number();
    check(shared <= this.pathLength && shared + own <= LIMITS.pathBytes);
    const start = this.skip(own);
    for (let position = 0; position < own; position++) lastPath[shared + position] = this.bytes[start + position]!;
    this.pathLength = shared + own;
    return lastPath.toString('latin1', 0, this.pathLength);
  }

  hash(): Hash {
    return this.bytes.toString('hex', this.skip(HASH_BYTES), this.at);
  }

  entry(): Entry {
    const { view } = this;
    const path = this.path();
    const at = this.skip(FIXED_BYTES);
    const type = TYPES[view.getUint8(at)]!;
    check(type !== undefined);
    return {
      path,
      type,
      mode: view.getUint16(at + 1, true) & 0o7777,
      mtime: view.getUint32(at + 3, true) + view.getInt16(at + 7, true) * 2 ** 32,
      size: type === 'file' ? this.number() : 0,
      hash: type === 'file' ? this.hash() : '',
      target: type === 'symlink' ? this.bytes.toString('latin1', this.skip(this.number()), this.at) : '',
    };
  }

  private number(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.byte();
      value += (byte & 127) * scale;
      check(value <= Number.MAX_SAFE_INTEGER);
      if (byte < 128) return value;
    }
  }

  /** Returns where it was before. */
  private skip(length: number): number {
    this.at += length;
    check(this.at <= this.bytes.length);
    return this.at - length;
  }
}

function check(holds: boolean): void {
  if (!holds) throw new VioError('damaged', 'A page of a manifest is malformed or past the limits of the format.');
}
