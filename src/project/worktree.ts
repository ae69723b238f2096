import fs from 'node:fs';
import { VioError } from '../base/errors';
import { below, forDisk, fromText, isWithin, joinPaths, type Path, toText } from '../base/paths';
import { hasEnded, processMark } from '../base/process-mark';
import type { Tracked } from '../git/tracked';

/** A folder that vio reads or restores into: git's worktree, or any other, as with `checkout --to`. */
export interface Worktree {
  /** Absolute, with links resolved. */
  root: Path;
  tracked: Tracked;
  /** Links to treat as what they point to. */
  follow: ReadonlySet<Path>;
  /** Folders that hold a store of the original vio, absolute. */
  oldStores: Path[];
  /** Where its stat cache and other local state go, if it has any. */
  stateFolder: string | undefined;
}

export function plainWorktree(folder: string, tracked: Tracked, follow: Path[] = []): Worktree {
  const root = fs.existsSync(folder) ? fs.realpathSync(folder, 'latin1') : fromText(folder);
  return following({ root, tracked, follow: new Set(), oldStores: [], stateFolder: undefined }, follow);
}

/** The worktree with these links followed too. */
export function following(worktree: Worktree, links: readonly Path[]): Worktree {
  const result = { ...worktree, follow: new Set([...worktree.follow, ...links]) };
  for (const link of links) {
    const place = sourceOf(result, link);
    if (isWithin(result.root, place.replace(/\/$/, ''))) {
      throw new VioError('usage', `${toText(link) || '.'} leads to the worktree itself, or above it.`, {
        hint: 'Do not follow it.',
      });
    }
    if (isWithin(place, result.root)) result.tracked.alias(link, below(result.root, place));
  }
  return result;
}

/** Where a path is on disk. A followed link gives what it points to, if that exists. */
export function sourceOf({ root, follow }: Worktree, path: Path): Path {
  const source = joinPaths(root, path);
  if (!follow.has(path) || !fs.existsSync(forDisk(source))) return source;
  return fs.realpathSync.native(forDisk(source), 'latin1');
}

const STAGING = '.vio-tmp-';

/** Files are written under such a name, and renamed once they are whole. No scan ever sees one. */
export function stagingPrefix(): Path {
  return `${STAGING}${processMark()}-`;
}

export function isStagingName(name: Path): boolean {
  return name.startsWith(STAGING) && /-[0-9a-f]{12}-\w+$/.test(name);
}

export function isAbandoned(name: Path): boolean {
  return isStagingName(name) && hasEnded(name);
}
