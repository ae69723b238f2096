import fs from 'node:fs';
import { join } from 'node:path';
import { sha256, uniqueName } from '../../base/hash';
import { readCache, writeCache } from '../../base/local-files';
import { byPath, comparePaths, type Path } from '../../base/paths';
import type { Selection } from '../../base/selection';
import type { Worktree } from '../../project/worktree';
import { type DiskEntry, withHash } from '../disk-entry';
import { encodeBlocks, readBlocks, type StatRow } from './stat-rows';

/** The kernel's clock for files moves in ticks, and on some disks in steps of up to two seconds. */
const TICK = 10;
const COARSE_TICK = 2000;
const USUAL_ROW_BYTES = 100;

/**
 * The hash of each file as of the last time that it was read, so that an untouched one is not read again. It says nothing
 * about what a store holds. Rows are in path order, and the file is not kept in memory: it can have millions.
 */
export class StatCache {
  private readonly file: string | undefined;
  /** By the disk's clock, before the files were looked at. */
  private readonly scanStart: number;
  private hits = 0;
  private hasUnusedRows = false;

  /**
   * Open it before the scan. Each scope has a cache of its own, so that its cost does not depend on the rest. If the scan
   * looks only at a `selection`, the rows outside that are kept as they are.
   */
  constructor(
    { stateFolder }: Worktree,
    scope: Path = '',
    private readonly selection?: Selection,
  ) {
    this.file = stateFolder && join(stateFolder, 'cache', `stat-2-${sha256(scope).slice(0, 16)}`);
    this.scanStart = this.file ? Math.min(Date.now(), diskClock(this.file)) : 0;
  }

  /** About how many files it knows. */
  get size(): number {
    try {
      return this.file ? Math.ceil(fs.statSync(this.file).size / USUAL_ROW_BYTES) : 0;
    } catch {
      return 0;
    }
  }

  /** The entries, which are in path order, with a hash for each untouched file. */
  withHashes(entries: readonly DiskEntry[]): DiskEntry[] {
    const result = [...entries];
    let next = 0;
    for (const block of readBlocks(readCache(this.file))) {
      for (let row = 0; row < block.paths.length; row++) {
        const path = block.paths[row]!;
        while (next < entries.length && isBefore(entries[next]!.path, path)) next++;
        const entry = entries[next];
        if (entry?.path === path && block.describes(row, entry)) {
          result[next++] = withHash(entry, block.hash(row));
          this.hits++;
        } else {
          this.hasUnusedRows = true;
        }
      }
    }
    return result;
  }

  /**
   * Saves the files that were `read`, and those that vio has `written` since. Both lists are in path order.
   *
   * A file that changed in the tick in which the scan began could change again in that tick, unnoticed, so it is left
   * out. That cannot happen to a written file: vio gave it an old mtime, which any change would replace.
   */
  save(read: readonly StatRow[], written: readonly StatRow[] = []): void {
    const { file, selection } = this;
    if (!file) return;
    const isUsable = (row: StatRow) => row.size > 0 && row.hash !== '' && this.isBeforeScan(row.modified);
    const replaced = new Set(read.length > 0 ? written.map(({ path }) => path) : []);
    const isCurrent = (row: StatRow) => replaced.size === 0 || !replaced.has(row.path);
    const readRows = read.filter((row) => isUsable(row) && this.isBeforeScan(row.changed) && isCurrent(row));
    const hasNewRows = written.length > 0 || readRows.length !== this.hits;
    if (!hasNewRows && (selection || !this.hasUnusedRows)) return;

    const lists = [readRows, written.filter(isUsable), selection ? this.rowsOutside(selection) : []];
    const rows = ([] as StatRow[]).concat(...lists);
    if (lists.filter((list) => list.length > 0).length > 1) rows.sort(byPath);
    writeCache(file, encodeBlocks(rows));
  }

  private isBeforeScan(time: number): boolean {
    const mayBeCoarse = time % 1000 === 0;
    return time < this.scanStart - (mayBeCoarse ? COARSE_TICK : TICK);
  }

  private rowsOutside(selection: Selection): StatRow[] {
    const rows: StatRow[] = [];
    for (const block of readBlocks(readCache(this.file))) {
      for (const [row, path] of block.paths.entries()) if (!selection.includes(path)) rows.push(block.row(row));
    }
    return rows;
  }
}

/** Most paths that are compared are equal, and `===` finds that out fastest. */
const isBefore = (a: Path, b: Path) => a !== b && comparePaths(a, b) < 0;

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
