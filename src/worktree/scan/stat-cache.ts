import fs from 'node:fs';
import { uptime } from 'node:os';
import { dirname, join } from 'node:path';
import { sha256 } from '../../base/hash';
import { diskClock, writeCache } from '../../base/local-files';
import { comparePaths, type Path } from '../../base/paths';
import type { Worktree } from '../../project/worktree';
import { type DiskEntry, withHashIn } from '../disk-entry';
import { mappedInodes } from './mapped-files';
import { encodeBlocks, readBlocks, type StatRow } from './stat-rows';

/** The kernel's clock for files moves in ticks, and on some disks in steps of up to two seconds. */
const TICK = 10;
const COARSE_TICK = 2000;
const USUAL_ROW_BYTES = 100;
/** A kernel writes changed files to disk within about 30 seconds. This leaves a wide margin. */
const WRITEBACK_MILLISECONDS = 10 * 60_000;

/**
 * The hash of each file as of the last time that it was read, so that an untouched one is not read again. It says nothing
 * about what a store holds. Rows are in path order, and the file is not kept in memory: it can have millions.
 */
export class StatCache {
  private readonly file: string | undefined;
  /** By the disk's clock, before the files were looked at. */
  private readonly scanStart: number;
  /** Rows of files that changed from this time on are not used. */
  private readonly doubtfulFrom: number;
  private mapped = new Set<number>();
  private hits = 0;
  private hasUnusedRows = false;

  /**
   * Open it before the scan. Each scope has a cache of its own, so that its cost does not depend on the rest. If the scan
   * skips some paths, `isScanned` tells which, and their rows are kept as they are.
   */
  constructor(
    { stateFolder }: Worktree,
    scope: Path = '',
    private readonly isScanned?: (path: Path) => boolean,
  ) {
    this.file = stateFolder && join(stateFolder, 'cache', `stat-2-${sha256(scope).slice(0, 16)}`);
    this.scanStart = this.file ? Math.min(Date.now(), diskClock(dirname(this.file))) : 0;
    this.doubtfulFrom = doubtfulFrom(this.file);
  }

  /** About how many files it knows. */
  get size(): number {
    try {
      return this.file ? Math.ceil(fs.statSync(this.file).size / USUAL_ROW_BYTES) : 0;
    } catch {
      return 0;
    }
  }

  /**
   * The entries, which are in path order, with a hash for each untouched file. It takes over the list and returns it, so
   * that each replaced entry can be freed at once: a second list would hold a million files twice.
   */
  withHashes(entries: DiskEntry[]): DiskEntry[] {
    let next = 0;
    for (const block of readBlocks(this.file)) {
      for (let row = 0; row < block.paths.length; row++) {
        const path = block.paths[row]!;
        let entry = entries[next]?.path === path ? entries[next] : undefined;
        if (!entry) {
          while (next < entries.length && comparePaths(entries[next]!.path, path) < 0) next++;
          if (entries[next]?.path === path) entry = entries[next];
        }
        if (entry && block.describes(row, entry) && entry.changed < this.doubtfulFrom) {
          entries[next++] = withHashIn(entry, block.hashes, row);
          this.hits++;
        } else {
          this.hasUnusedRows = true;
        }
      }
    }
    // This must come before the files are read: a mapping may be written to and closed right afterwards.
    if (this.file && entries.some(({ size, hash }) => size > 0 && !hash)) this.mapped = mappedInodes();
    return entries;
  }

  /**
   * Saves the files that were `read`, and those that vio has `written` since. Both lists are in path order.
   *
   * A file that changed in the tick in which the scan began could change again in that tick, unnoticed, so it is left
   * out. That cannot happen to a written file: vio gave it an old mtime, which any change would replace.
   */
  save(read: readonly StatRow[], written?: Iterable<StatRow>): void {
    const { file, isScanned } = this;
    if (!file) return;
    const isUsable = (row: StatRow) => row.size > 0 && this.isBeforeScan(row.modified) && row.hash !== '';
    const isCurrent = (row: StatRow) => this.isBeforeScan(row.changed) && !this.mapped.has(row.inode) && isUsable(row);
    const hasNewRows =
      written !== undefined || read.reduce((sum, row) => sum + Number(isCurrent(row)), 0) !== this.hits;
    if (!hasNewRows && (isScanned || !this.hasUnusedRows)) return;

    const known = overlaid(read, isScanned ? this.rowsOutside(isScanned) : [], isCurrent);
    writeCache(file, encodeBlocks(written ? overlaid(written, known, isUsable) : known));
  }

  private isBeforeScan(time: number): boolean {
    const mayBeCoarse = time % 1000 === 0;
    return time < this.scanStart - (mayBeCoarse ? COARSE_TICK : TICK);
  }

  private *rowsOutside(isScanned: (path: Path) => boolean): Generator<StatRow> {
    for (const block of readBlocks(this.file)) {
      const rows = block.paths.flatMap((path, row) => (isScanned(path) ? [] : block.row(row)));
      yield* rows.filter(({ changed }) => changed < this.doubtfulFrom);
    }
  }
}

/** Merges two lists in path order. A row of `upper` replaces that of `lower`, even if it is not kept itself. */
function* overlaid(upper: Iterable<StatRow>, lower: Iterable<StatRow>, keeps: (row: StatRow) => boolean) {
  const rest = lower[Symbol.iterator]();
  let next = rest.next();
  for (const row of upper) {
    for (; !next.done && comparePaths(next.value.path, row.path) <= 0; next = rest.next()) {
      if (next.value.path !== row.path) yield next.value;
    }
    if (keeps(row)) yield row;
  }
  for (; !next.done; next = rest.next()) yield next.value;
}

/**
 * After a power cut, a file that was written just before can have its size and times, but not its content. So if the
 * machine has started since the cache was saved, the files that were fresh at that time are read again.
 */
function doubtfulFrom(file: string | undefined): number {
  try {
    const savedAt = fs.statSync(file!).mtimeMs;
    if (savedAt < Date.now() - 1000 * uptime()) return savedAt - WRITEBACK_MILLISECONDS;
  } catch {
    // There is no cache to doubt.
  }
  return Number.POSITIVE_INFINITY;
}
