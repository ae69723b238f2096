import fs from 'node:fs';
import { join } from 'node:path';
import { sha256, uniqueName } from '../../base/hash';
import { readCache, writeCache } from '../../base/local-files';
import { byPath, comparePaths, type Path } from '../../base/paths';
import type { Worktree } from '../../project/worktree';
import type { DiskEntry } from '../disk-entry';
import { type Block, encodeBlocks, type Known, readBlocks } from './stat-rows';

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
  private readonly since: number;
  private hits = 0;
  private hasUnusedRows = false;

  /** Open it before the scan. Each scope has a cache of its own, so that its cost does not depend on the rest. */
  constructor({ stateFolder }: Worktree, scope: Path = '') {
    this.file = stateFolder && join(stateFolder, 'cache', `stat-2-${sha256(scope).slice(0, 16)}`);
    this.since = this.file ? Math.min(Date.now(), diskClock(this.file)) : 0;
  }

  /** About how many files it knows. */
  get size(): number {
    try {
      return this.file ? Math.ceil(fs.statSync(this.file).size / USUAL_ROW_BYTES) : 0;
    } catch {
      return 0;
    }
  }

  /** Gives each untouched file its hash. The entries are in path order. */
  fill(entries: readonly DiskEntry[]): void {
    let next = 0;
    for (const block of readBlocks(readCache(this.file))) next = this.fillFrom(block, entries, next);
  }

  /**
   * Replaces the rows that `isCovered`. A file as young as the scan is left out, since it could change again within
   * the same tick unnoticed. One in `written` was given an old mtime by vio, which any such change would replace.
   * Both lists are in path order.
   */
  save(seen: readonly Known[], isCovered?: (path: Path) => boolean, written: readonly Known[] = []): void {
    if (!this.file) return;
    const isOld = (time: number) => time < this.since - COARSE_TICK || (time < this.since - TICK && time % 1000 !== 0);
    const isUsable = (file: Known) => file.size > 0 && file.hash !== '' && isOld(file.modified);
    const rows = seen.filter((file) => isUsable(file) && isOld(file.changed)).concat(written.filter(isUsable));
    if (written.length === 0 && rows.length === this.hits && (isCovered || !this.hasUnusedRows)) return;
    for (const block of readBlocks(isCovered && readCache(this.file))) {
      for (const [row, path] of block.paths.entries()) if (!isCovered!(path)) rows.push(block.known(row));
    }
    if (isCovered || (written.length > 0 && rows.length > written.length)) rows.sort(byPath);
    writeCache(this.file, encodeBlocks(rows));
  }

  /** Returns the position of the first entry that comes after the block. */
  private fillFrom(block: Block, entries: readonly DiskEntry[], from: number): number {
    const { paths } = block;
    let next = from;
    for (let row = 0; row < paths.length; row++) {
      const path = paths[row]!;
      while (next < entries.length && entries[next]!.path !== path && comparePaths(entries[next]!.path, path) < 0)
        next++;
      const found = entries[next]?.path === path ? entries[next++] : undefined;
      if (found && block.describes(row, found)) {
        found.hash = block.hash(row);
        this.hits++;
      } else {
        this.hasUnusedRows = true;
      }
    }
    return next;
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
