import fs from 'node:fs';
import { join } from 'node:path';
import type { Identity } from '../base/file-attributes';
import { HASH_BYTES, type Hash, sha256, uniqueName } from '../base/hash';
import { readCache, writeCache } from '../base/local-files';
import { comparePaths, type Path } from '../base/paths';
import type { Found } from './found';
import type { Worktree } from './worktree';

export interface Known extends Identity {
  path: Path;
  size: number;
  hash: Hash;
}

const NUMBERS = 4;
/** The kernel's clock for files moves in ticks, and on some disks in steps of up to two seconds. */
const TICK = 10;
const COARSE_TICK = 2000;

/**
 * The hash of each file as of the last time that it was read, so that an untouched one is not read again. It says nothing
 * about what a store holds. Rows are in path order: four numbers each, then the hashes, then the paths.
 */
export class StatCache {
  private readonly file: string | undefined;
  /** By the disk's clock, before the files were looked at. */
  private readonly since: number;
  private paths: Path[] = [];
  private numbers: Float64Array = new Float64Array();
  private hashes = '';
  private hits = 0;

  /** Open it before the scan. Each scope has a cache of its own, so that its cost does not depend on the rest. */
  constructor({ stateFolder }: Worktree, scope: Path = '') {
    this.file = stateFolder && join(stateFolder, 'cache', `stat-${sha256(scope).slice(0, 16)}`);
    this.since = this.file ? Math.min(Date.now(), diskClock(this.file)) : 0;
    const bytes = readCache(this.file);
    const count = bytes?.readUInt32LE();
    if (!bytes || !count) return;
    const hashesStart = 8 + 8 * NUMBERS * count;
    const pathsStart = hashesStart + HASH_BYTES * count;
    this.numbers = new Float64Array(bytes.buffer, bytes.byteOffset + 8, NUMBERS * count);
    this.hashes = bytes.toString('hex', hashesStart, pathsStart);
    this.paths = bytes.toString('latin1', pathsStart).split('\0');
  }

  get size(): number {
    return this.paths.length;
  }

  /** Gives each untouched file its hash. The entries are in path order. */
  fill(entries: readonly Found[]): void {
    const { paths, numbers } = this;
    let row = 0;
    for (const found of entries) {
      if (found.size === 0) continue;
      while (row < paths.length && paths[row] !== found.path && comparePaths(paths[row]!, found.path) < 0) row++;
      if (paths[row] !== found.path) continue;
      const at = NUMBERS * row++;
      if (numbers[at] !== found.size || numbers[at + 1] !== found.modified) continue;
      if (numbers[at + 2] !== found.changed || numbers[at + 3] !== found.inode) continue;
      found.hash = this.hashAt(row - 1);
      this.hits++;
    }
  }

  /**
   * Replaces the rows that `isCovered`. A file as young as the scan is left out, since it could change again within
   * the same tick unnoticed. One in `written` was given an old mtime by vio, which any such change would replace.
   */
  save(files: readonly Known[], isCovered?: (path: Path) => boolean, written?: ReadonlySet<Known>): void {
    if (!this.file) return;
    const isOld = (time: number) => time < this.since - (time % 1000 === 0 ? COARSE_TICK : TICK);
    const rows = files.filter(
      (file) => file.size > 0 && file.hash && isOld(file.modified) && (isOld(file.changed) || written?.has(file)),
    );
    if (!written && rows.length === this.hits && (isCovered || this.hits === this.paths.length)) return;
    this.paths.forEach((path, row) => {
      if (isCovered && !isCovered(path)) rows.push(this.knownAt(row));
    });
    if (isCovered || written) rows.sort((a, b) => comparePaths(a.path, b.path));

    const numbers = new Float64Array(1 + NUMBERS * rows.length);
    new Uint32Array(numbers.buffer)[0] = rows.length;
    let at = 1;
    for (const { size, modified, changed, inode } of rows) {
      numbers[at++] = size;
      numbers[at++] = modified;
      numbers[at++] = changed;
      numbers[at++] = inode;
    }
    const hashes = Buffer.from(rows.map((row) => row.hash).join(''), 'hex');
    const paths = Buffer.from(rows.map((row) => row.path).join('\0'), 'latin1');
    writeCache(this.file, [new Uint8Array(numbers.buffer), hashes, paths]);
  }

  private hashAt(row: number): Hash {
    return this.hashes.slice(2 * HASH_BYTES * row, 2 * HASH_BYTES * (row + 1));
  }

  private knownAt(row: number): Known {
    const [size, modified, changed, inode] = this.numbers.subarray(NUMBERS * row, NUMBERS * (row + 1));
    return { path: this.paths[row]!, hash: this.hashAt(row), size, modified, changed, inode } as Known;
  }
}

/** On NFS, file times come from the server's clock. */
function diskClock(beside: string): number {
  const probe = `${beside}.${uniqueName()}.tmp`;
  try {
    fs.mkdirSync(join(beside, '..'), { recursive: true });
    fs.writeFileSync(probe, '');
    const { mtimeMs } = fs.statSync(probe);
    fs.unlinkSync(probe);
    return mtimeMs;
  } catch {
    return Date.now();
  }
}
