import { type Hash, sha256 } from '../../base/hash';
import type { Path } from '../../base/paths';
import { ZERO_CHUNK } from '../../codec/chunks';
import { tarPadding } from '../../codec/tar-header';
import { type Entry, isChunked } from '../../snapshot/entry';
import type { Piece } from '../../threads/pieces';
import { NOWHERE, RowTable, type Sort } from '../catalog/row-table';
import type { StoredContent } from '../catalog/stored-content';
import { PAGE, Rows } from '../catalog/tarball-index';
import { type Batch, isLast, type Part } from './batch';

export interface Placed {
  pieces: Piece[];
  /** For each piece, its row in the index, or -1. */
  rows: number[];
}

/** Decides what of each entry goes into one tarball, and as what: a member, a hard link, hidden chunks or nothing. */
export class Layout {
  readonly rows = new Rows();
  readonly pages: Buffer[] = [];
  /** Whether `tar` will miss some of the snapshot's files. */
  lacksFiles = false;
  private readonly table = new RowTable<Layout>();
  private pageBytes = 0;
  /** By row, the member that has that content as a whole. */
  private readonly members: (Path | undefined)[] = [];
  private readonly largeMembers = new Set<Path>();
  private isLargeMember = false;

  /** Without `storedContent` it relies on nothing outside, and every entry is a plain member. */
  constructor(private readonly storedContent: StoredContent | undefined) {}

  /** Makes room at once. Growing step by step leaves as much memory behind as the result takes. */
  expect(entries: number): void {
    this.rows.reserve(entries);
    this.table.reserve(entries);
  }

  /** An attachment's content is stored, but its entries are never members. */
  async place({ parts, probes = [], isRepeat = false }: Batch, isAttachment: boolean): Promise<Placed> {
    const hashes = parts.filter((part) => part.length > 0).map((part) => part.hash);
    await this.storedContent?.catalog.prepare([...hashes, ...probes], 'chunk');
    const placed: Placed = { pieces: [], rows: [] };
    if (isRepeat) this.forgetMembers(parts);
    for (const part of parts) {
      if (!isChunked(part.entry)) {
        this.placeSmall(part, { isAttachment, isRepeat }, placed);
        continue;
      }
      // A member's header comes before its content, so the first batch and the probes must decide whether it is one.
      if (part.position === 0) {
        const { path } = part.entry;
        this.isLargeMember = !isAttachment && (this.largeMembers.has(path) || !this.sharesAny([...hashes, ...probes]));
        if (this.isLargeMember) this.largeMembers.add(path);
      }
      if (this.isLargeMember || !this.has(part.hash, 'chunk')) this.put(part, this.isLargeMember, placed);
      if (part.list) await this.finishLarge(part.entry, part.list, isAttachment, placed);
    }
    return placed;
  }

  async addPages(pages: ReadonlyMap<Hash, Buffer>): Promise<void> {
    await this.storedContent?.catalog.prepare([...pages.keys()], 'page');
    for (const [hash, page] of pages) {
      if (this.has(hash, 'page')) continue;
      const row = this.rows.add(hash, page.length);
      this.rows.place(row, PAGE, this.pageBytes);
      this.table.add(this, row);
      this.pages.push(page);
      this.pageBytes += page.length;
    }
  }

  /** A hard link must not point to a member that a later one replaces. */
  private forgetMembers(parts: Part[]): void {
    for (const { entry, position } of parts) {
      const row = position === 0 ? this.members.indexOf(entry.path) : -1;
      if (row >= 0) this.members[row] = undefined;
    }
  }

  private placeSmall(
    part: Part,
    { isAttachment, isRepeat }: { isAttachment: boolean; isRepeat: boolean },
    placed: Placed,
  ): void {
    const isKnown = part.length > 0 && this.has(part.hash, 'chunk');
    if (isAttachment) {
      if (part.length > 0 && !isKnown) this.put(part, false, placed);
    } else if (isKnown && this.storedContent && !isRepeat) {
      this.linkOrLack(part.entry, this.ownRow(part.hash, 'chunk'), placed);
    } else {
      const row = this.put(part, true, placed);
      if (row >= 0) this.members[row] = part.entry.path;
    }
  }

  private async finishLarge(entry: Entry, list: Buffer, isAttachment: boolean, placed: Placed): Promise<void> {
    const hash = sha256(list);
    await this.addPages(new Map([[hash, list]]));
    const row = this.ownRow(hash, 'page');
    if (this.isLargeMember && row >= 0) this.members[row] = entry.path;
    if (!this.isLargeMember && !isAttachment) this.linkOrLack(entry, row, placed);
  }

  private linkOrLack(entry: Entry, row: number, { pieces, rows }: Placed): void {
    const target = this.members[row];
    if (target === undefined) {
      this.lacksFiles = true;
      return;
    }
    pieces.push({
      member: { path: entry.path, type: 'link', mode: entry.mode, mtime: entry.mtime, size: entry.size, target },
      start: 0,
      length: 0,
      padding: 0,
      hidden: false,
    });
    rows.push(-1);
  }

  private put(part: Part, isMember: boolean, { pieces, rows }: Placed): number {
    const { entry, start, length, hash, position } = part;
    const member = isMember && position === 0 ? entry : undefined;
    const padding = isMember && isLast(part) ? tarPadding(entry.size) : 0;
    const row = length > 0 && this.ownRow(hash, 'chunk') < 0 ? this.rows.add(hash, length) : -1;
    if (row >= 0) this.table.add(this, row);
    pieces.push({ member, start, length, padding, hidden: !isMember });
    rows.push(row);
    return row;
  }

  private sharesAny(hashes: Hash[]): boolean {
    const { storedContent } = this;
    if (!storedContent) return false;
    const isKnown = (hash: Hash) => this.ownRow(hash, 'chunk') >= 0 || storedContent.catalog.has(hash, 'chunk');
    return hashes.some((hash) => hash !== ZERO_CHUNK && isKnown(hash));
  }

  private has(hash: Hash, sort: Sort): boolean {
    return this.ownRow(hash, sort) >= 0 || (this.storedContent?.has(hash, sort) ?? false);
  }

  private ownRow(hash: Hash, sort: Sort): number {
    const slot = this.table.find(hash, sort);
    return slot === NOWHERE ? -1 : this.table.rowAt(slot);
  }
}
