import fs from 'node:fs';
import { join } from 'node:path';
import type { Identity } from '../base/file-attributes';
import { HASH_BYTES, type Hash, sha256, uniqueName } from '../base/hash';
import { readCache, writeCache } from '../base/local-files';
import { byPath, type Path } from '../base/paths';
import type { Found } from './found';
import type { Worktree } from './worktree';

export interface Known extends Identity {
  path: Path;
  size: number;
  hash: Hash;
}

/** A row is four doubles (size, mtime, ctime, inode), the hash, the path's length in two bytes, and the path. */
const HASH_AT = 32;
const PATH_AT = HASH_AT + HASH_BYTES + 2;
/** The kernel's clock for files moves in ticks, and on some disks in steps of up to two seconds. */
const TICK = 10;
const COARSE_TICK = 2000;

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
    this.file = stateFolder && join(stateFolder, 'cache', `stat-${sha256(scope).slice(0, 16)}`);
    this.since = this.file ? Math.min(Date.now(), diskClock(this.file)) : 0;
  }

  get exists(): boolean {
    return this.file !== undefined && fs.existsSync(this.file);
  }

  /** Gives each untouched file its hash. The entries are in path order. */
  fill(entries: readonly Found[]): void {
    let next = 0;
    this.eachRow((known) => {
      while (next < entries.length && entries[next]!.path !== known.path && byPath(entries[next]!, known) < 0) next++;
      const found = entries[next];
      const isSameFile = found?.path === known.path && found.size === known.size && found.inode === known.inode;
      if (isSameFile && found.modified === known.modified && found.changed === known.changed) {
        found.hash = known.hash;
        this.hits++;
      } else {
        this.hasUnusedRows = true;
      }
      if (found?.path === known.path) next++;
    });
  }

  /**
   * Replaces the rows that `isCovered`. A file as young as the scan is left out, since it could change again within
   * the same tick unnoticed. One in `written` was given an old mtime by vio, which any such change would replace.
   */
  save(seen: readonly Known[], isCovered?: (path: Path) => boolean, written: readonly Known[] = []): void {
    if (!this.file) return;
    const isOld = (time: number) => time < this.since - (time % 1000 === 0 ? COARSE_TICK : TICK);
    const isUsable = (file: Known) => file.size > 0 && file.hash !== '' && isOld(file.modified);
    const rows = seen.filter((file) => isUsable(file) && isOld(file.changed)).concat(written.filter(isUsable));
    if (written.length === 0 && rows.length === this.hits && (isCovered || !this.hasUnusedRows)) return;
    if (isCovered) this.eachRow((known) => isCovered(known.path) || rows.push(known));
    if (isCovered || written.length > 0) rows.sort(byPath);

    const bytes = Buffer.allocUnsafe(rows.reduce((sum, { path }) => sum + PATH_AT + path.length, 0));
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    let at = 0;
    for (const { size, modified, changed, inode, hash, path } of rows) {
      view.setFloat64(at, size);
      view.setFloat64(at + 8, modified);
      view.setFloat64(at + 16, changed);
      view.setFloat64(at + 24, inode);
      bytes.write(hash, at + HASH_AT, 'hex');
      view.setUint16(at + PATH_AT - 2, path.length);
      at += PATH_AT + bytes.write(path, at + PATH_AT, 'latin1');
    }
    writeCache(this.file, [bytes]);
  }

  private eachRow(visit: (known: Known) => void): void {
    const bytes = readCache(this.file) ?? Buffer.alloc(0);
    const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
    for (let at = 0; at < bytes.length; ) {
      const end = at + PATH_AT + view.getUint16(at + PATH_AT - 2);
      visit({
        path: bytes.toString('latin1', at + PATH_AT, end),
        size: view.getFloat64(at),
        modified: view.getFloat64(at + 8),
        changed: view.getFloat64(at + 16),
        inode: view.getFloat64(at + 24),
        hash: bytes.toString('hex', at + HASH_AT, at + HASH_AT + HASH_BYTES),
      });
      at = end;
    }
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
