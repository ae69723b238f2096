import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { codeOf, VioError } from '../base/errors';
import { lstatIfThere, replaceFile } from '../base/local-files';
import { joinPaths, type Path, parentOf } from '../base/paths';
import type { Worktree } from '../project/worktree';
import type { DiskEntry } from './disk-entry';

/*
 * A worktree keeps a list of the files that `clean` removed. Their absence is no deletion, so status does not report it,
 * and merge and sync do not pass it on. A path leaves the list once a file is there again.
 */

/** For each path, the ctime of the file that was removed. That tells it from a later file at the same path. */
type CleanedList = Map<Path, number>;

/** Call this before the files are removed, so that no other command finds them gone and not listed. */
export function noteCleaned(worktree: Worktree, files: readonly DiskEntry[]): void {
  const list = readList(worktree);
  for (const { path, changed } of files) list.set(path, changed);
  writeList(worktree, list);
}

/** Takes the paths off the list, since their files are there. */
export function forgetCleaned(worktree: Worktree, paths: Iterable<Path>): void {
  const list = readList(worktree);
  const before = list.size;
  if (before === 0) return;
  for (const path of paths) list.delete(path);
  if (list.size === before) return;
  try {
    writeList(worktree, list);
  } catch {
    // Git's folder may be read-only. A path that stays listed only keeps a later deletion from spreading.
  }
}

/** The cleaned files that a scan did not find, and the folders that went with them. */
export function stillCleaned(worktree: Worktree, scanned: readonly DiskEntry[]): Set<Path> {
  const list = readList(worktree);
  if (list.size === 0) return new Set();
  const present = scanned.filter(({ path }) => list.has(path));
  // A file with the listed ctime is one that `clean` is just about to remove.
  const returned = present.filter(({ path, changed }) => changed !== list.get(path)).map(({ path }) => path);
  forgetCleaned(worktree, returned);

  const cleaned = new Set(list.keys());
  for (const { path } of present) cleaned.delete(path);
  const looked = new Set<Path>(['']);
  // The loop also reaches the folders that it adds.
  for (const path of cleaned) {
    const folder = parentOf(path);
    if (!looked.has(folder) && !lstatIfThere(joinPaths(worktree.root, folder))) cleaned.add(folder);
    looked.add(folder);
  }
  return cleaned;
}

function readList({ stateFolder }: Worktree): CleanedList {
  try {
    return new Map(stateFolder ? JSON.parse(readFileSync(fileIn(stateFolder), 'utf8')) : []);
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return new Map();
    throw new VioError('damaged', `Cannot read the list of cleaned files, ${fileIn(stateFolder!)}.`, {
      hint: 'Delete it to go on. The files that `vio clean` removed then count as deleted, until you check them out.',
    });
  }
}

function writeList({ stateFolder }: Worktree, list: CleanedList): void {
  if (list.size > 0) replaceFile(fileIn(stateFolder!), [JSON.stringify([...list])]);
  else rmSync(fileIn(stateFolder!), { force: true });
}

function fileIn(stateFolder: string): string {
  return join(stateFolder, 'cleaned');
}
