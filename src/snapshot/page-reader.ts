import { VioError } from '../base/errors';
import { HASH_BYTES, type Hash } from '../base/hash';
import { LIMITS } from '../base/limits';
import { comparePaths, type Path } from '../base/paths';
import type { Entry } from './entry';
import { ListedFile } from './listed-file';
import { type Child, FIXED_BYTES, TYPES } from './page';

/** A page of level 0 has entries, and any other has children. */
export interface Page {
  level: number;
  entries: Entry[];
  children: Child[];
}

export function levelOf(page: Buffer): number {
  check(page.length > 0 && page[0]! < LIMITS.pageLevels);
  return page[0]!;
}

export function decodePage(bytes: Buffer): Page {
  const page: Page = { level: levelOf(bytes), entries: [], children: [] };
  const reader = new PageReader([bytes]);
  while (reader.next()) {
    if (page.level === 0) page.entries.push(reader.entry());
    else page.children.push(reader.child());
  }
  return page;
}

/** The entries of two series of pages of level 0, less those that are the same in both. It makes no objects of those. */
export function differingEntries(leftPages: Buffer[], rightPages: Buffer[]): [Entry[], Entry[]] {
  const [left, right] = [new PageReader(leftPages), new PageReader(rightPages)];
  const [onLeft, onRight]: [Entry[], Entry[]] = [[], []];
  let hasLeft = left.next();
  let hasRight = right.next();
  for (let wasSame = false; hasLeft || hasRight; ) {
    const isSame = hasLeft && hasRight && left.hasSameItem(right);
    // Often one item is all that changed in a page.
    if (isSame && !wasSame) left.skipRestIfSame(right);
    wasSame = isSame;
    const order = isSame ? 0 : !hasRight ? -1 : !hasLeft ? 1 : comparePaths(left.path(), right.path());
    if (order <= 0) {
      if (!isSame) onLeft.push(left.entry());
      hasLeft = left.next();
    }
    if (order >= 0) {
      if (!isSame) onRight.push(right.entry());
      hasRight = right.next();
    }
  }
  return [onLeft, onRight];
}

/** Steps through the items of some pages, and checks that each is well formed. */
class PageReader {
  /** The item's path. The next one starts with a part of it. */
  private readonly pathBytes = Buffer.allocUnsafe(LIMITS.pathBytes);
  private pathLength = 0;
  private nextPage = 0;
  private bytes: Buffer = Buffer.alloc(0);
  private isOfEntries = true;
  private items = 0;
  /** The item's other fields are between these two. */
  private fieldsAt = 0;
  private at = 0;
  /** Of a file, or of a symlink's target. */
  private size = 0;

  constructor(private readonly pages: Buffer[]) {}

  /** False if there is no further item. */
  next(): boolean {
    while (this.at === this.bytes.length) {
      if (this.nextPage === this.pages.length) return false;
      this.open(this.pages[this.nextPage++]!);
    }
    check(++this.items <= LIMITS.pageItems);
    this.readPath();
    this.fieldsAt = this.at;
    if (this.isOfEntries) this.skipEntryFields();
    else this.skip(HASH_BYTES);
    return true;
  }

  path(): Path {
    return this.pathBytes.toString('latin1', 0, this.pathLength);
  }

  child(): Child {
    const hash: Hash = this.bytes.toString('hex', this.fieldsAt, this.at);
    return { path: this.path(), hash };
  }

  entry(): Entry {
    const { bytes, fieldsAt, at, size } = this;
    const listed = new ListedFile(this.path(), bytes, fieldsAt);
    const type = TYPES[bytes[fieldsAt]!]!;
    if (type === 'file') return listed;
    // Folders and links are few, and get plain entries. Their modes and times are written as those of files are.
    const { path, mode, mtime } = listed;
    return { path, type, mode, mtime, size: 0, hash: '', target: bytes.toString('latin1', at - size, at) };
  }

  hasSameItem(other: PageReader): boolean {
    const length = this.at - this.fieldsAt;
    if (this.pathLength !== other.pathLength || length !== other.at - other.fieldsAt) return false;
    return (
      areEqual(this.pathBytes, 0, other.pathBytes, 0, this.pathLength) &&
      areEqual(this.bytes, this.fieldsAt, other.bytes, other.fieldsAt, length)
    );
  }

  /** For two readers at the same item: if the rest of their pages is the same too, both skip it. */
  skipRestIfSame(other: PageReader): void {
    if (!this.bytes.subarray(this.at).equals(other.bytes.subarray(other.at))) return;
    this.at = this.bytes.length;
    other.at = other.bytes.length;
  }

  private open(page: Buffer): void {
    this.bytes = page;
    this.isOfEntries = levelOf(page) === 0;
    this.at = 1;
    this.items = 0;
    this.pathLength = 0;
  }

  private readPath(): void {
    const shared = this.number();
    const own = this.number();
    check(shared <= this.pathLength && shared + own <= LIMITS.pathBytes);
    const start = this.skip(own);
    for (let position = 0; position < own; position++)
      this.pathBytes[shared + position] = this.bytes[start + position]!;
    this.pathLength = shared + own;
  }

  private skipEntryFields(): void {
    const type = TYPES[this.bytes[this.skip(FIXED_BYTES)]!];
    check(type !== undefined);
    this.size = type === 'dir' ? 0 : this.number();
    this.skip(type === 'file' ? HASH_BYTES : this.size);
  }

  private number(): number {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      const byte = this.bytes[this.skip(1)]!;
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

/** For a few dozen bytes, a loop is faster than a call of `Buffer.compare`. */
function areEqual(a: Buffer, aStart: number, b: Buffer, bStart: number, length: number): boolean {
  for (let at = 0; at < length; at++) if (a[aStart + at] !== b[bStart + at]) return false;
  return true;
}

function check(holds: boolean): void {
  if (!holds) throw new VioError('damaged', 'A page of a manifest is malformed or past the limits of the format.');
}
