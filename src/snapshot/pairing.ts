import { addToGroup } from '../base/groups';
import { below, byPath, isWithin, nameOf, type Path, parentOf } from '../base/paths';
import type { Change } from './diff';
import { areSame, type Entry } from './entry';

/** The files that one run made, and the folder that it made for them. */
export interface RunFiles {
  folder: Path;
  /** Without folders. */
  files: Entry[];
}

/** Of two run folders, the parts that differ: `runs/a/logs` and `runs/b/logs` give `runs/a` and `runs/b`. */
export function differingFolders(a: Path, b: Path): [Path, Path] {
  const isShared = a !== b && parentOf(a) !== '' && parentOf(b) !== '' && nameOf(a) === nameOf(b);
  return isShared ? differingFolders(parentOf(a), parentOf(b)) : [a, b];
}

/** Equal for paths that differ only in dates, times, hashes and running numbers. */
export function withoutNumbers(path: Path): Path {
  return path.replace(/(?<=\.tfevents\.)[^/]*$/, '').replace(/(?=[a-f]*\d)[\da-f]{6,}|\d+/gi, '#');
}

/**
 * How the files of two runs differ. Files are paired by their place in the run folder, then by their path, and last by
 * their path without its numbers, where only one of each run fits.
 */
export function diffRunFiles(before: RunFiles, after: RunFiles): Change[] {
  const placeIn = (folder: Path) => (path: Path) => (isWithin(path, folder) ? `/${below(folder, path)}` : path);
  const spellings: [(path: Path) => string, (path: Path) => string][] = [
    [placeIn(before.folder), placeIn(after.folder)],
    [String, String],
    [withoutNumbers, withoutNumbers],
  ];
  const [removed, added] = [new Set(before.files), new Set(after.files)];
  const changes: Change[] = [];
  for (const [spellBefore, spellAfter] of spellings) {
    const counterparts = groupBy(removed, spellBefore);
    for (const [spelling, [current, ...rivals]] of groupBy(added, spellAfter)) {
      const [old, ...oldRivals] = counterparts.get(spelling) ?? [];
      if (!old || rivals.length + oldRivals.length > 0) continue;
      removed.delete(old);
      added.delete(current!);
      if (!areSame(old, current))
        changes.push({ path: current!.path, status: 'modified', before: old, after: current });
    }
  }
  for (const entry of removed) changes.push({ path: entry.path, status: 'removed', before: entry });
  for (const entry of added) changes.push({ path: entry.path, status: 'added', after: entry });
  return changes.sort(byPath);
}

function groupBy(entries: Set<Entry>, spell: (path: Path) => string): Map<string, Entry[]> {
  const groups = new Map<string, Entry[]>();
  for (const entry of entries) addToGroup(groups, spell(entry.path), entry);
  return groups;
}
