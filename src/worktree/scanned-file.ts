import { type Hash, hashIn } from '../base/hash';
import type { Path } from '../base/paths';
import { EMPTY_HASH } from '../snapshot/entry';
import { COLUMN } from '../threads/status-table';

/** What `statNames` found out about some hundred names. */
export interface StatusTable {
  numbers: Float64Array;
  /** The worktree's folder, with a slash at the end. */
  base: Path;
}

/**
 * The `DiskEntry` of an ordinary file that a scan found. Its numbers stay in the scan's table, so it is one small object
 * where a plain entry is five. That halves the memory for a million files, and the time spent collecting garbage.
 */
export class ScannedFile {
  private constructor(
    readonly path: Path,
    private readonly hashes: string,
    private readonly hashNumber: number,
    private readonly table: StatusTable,
    /** Where its row starts in the table. */
    private readonly at: number,
  ) {}

  static fromRow(path: Path, table: StatusTable, at: number): ScannedFile {
    return new ScannedFile(path, table.numbers[at + COLUMN.size] === 0 ? EMPTY_HASH : '', 0, table, at);
  }

  withHashIn(hashes: string, number: number): ScannedFile {
    return new ScannedFile(this.path, hashes, number, this.table, this.at);
  }

  get hash(): Hash {
    return hashIn(this.hashes, this.hashNumber);
  }

  get type(): 'file' {
    return 'file';
  }

  get size(): number {
    // Rounding changes no value. It lets V8 pass the number on without a box around it.
    return Math.floor(this.table.numbers[this.at + COLUMN.size]!);
  }

  get mode(): number {
    return this.table.numbers[this.at + COLUMN.mode]! & 0o7777;
  }

  get mtime(): number {
    return Math.floor(this.modified);
  }

  get target(): Path {
    return '';
  }

  get source(): Path {
    return this.table.base + this.path;
  }

  get links(): number {
    return this.table.numbers[this.at + COLUMN.nlink]!;
  }

  get modified(): number {
    return this.table.numbers[this.at + COLUMN.mtimeMs]!;
  }

  get changed(): number {
    return this.table.numbers[this.at + COLUMN.ctimeMs]!;
  }

  get inode(): number {
    return this.table.numbers[this.at + COLUMN.ino]!;
  }

  toJSON() {
    const { path, type, mode, mtime, size, hash, target, source, links, modified, changed, inode } = this;
    return { path, type, mode, mtime, size, hash, target, source, links, modified, changed, inode };
  }
}
