import { comparePaths, isWithin, isWithinAny, type Path } from '../base/paths';
import {
  areSame,
  byPathMap,
  copyEntry,
  type Entry,
  haveSameContent,
  isExecutable,
  overlay,
  withFolders,
} from './entry';

export interface Conflict {
  path: Path;
  reason: 'both changed' | 'both added' | 'changed and deleted' | 'file and folder';
  /** What each side has at and below the path. */
  base: Entry[];
  ours: Entry[];
  theirs: Entry[];
}

export interface Merged {
  /** In path order. Where there is a conflict, ours. */
  entries: Entry[];
  conflicts: Conflict[];
}

/** Three-way merge of manifests, each in path order. Content is not looked into: two edits of a file conflict here. */
export function mergeEntries(
  base: readonly Entry[],
  ours: readonly Entry[],
  theirs: readonly Entry[],
  { editBeatsDelete = false } = {},
): Merged {
  const sides = [base, ours, theirs];
  const [inBase, inOurs, inTheirs] = sides.map(byPathMap) as Map<Path, Entry>[];
  const entries: Entry[] = [];
  const conflicts: Conflict[] = [];
  let decided: Path | undefined;

  for (const path of [...new Set([...inOurs!.keys(), ...inTheirs!.keys()])].sort(comparePaths)) {
    if (decided !== undefined && isWithin(path, decided)) continue;
    const [old, own, other] = [inBase!.get(path), inOurs!.get(path), inTheirs!.get(path)];
    const isShapeClash = own && other && (own.type === 'dir') !== (other.type === 'dir');
    const result = isShapeClash ? 'file and folder' : mergeOne(old, own, other, editBeatsDelete);
    if (typeof result !== 'string') {
      if (result) entries.push(result);
      continue;
    }
    const [was, mine, yours] = sides.map((side) => subtree(side, path)) as [Entry[], Entry[], Entry[]];
    if (!areAllSame(was, mine) && !areAllSame(was, yours)) {
      conflicts.push({ path, reason: result, base: was, ours: mine, theirs: yours });
    }
    for (const entry of areAllSame(was, mine) ? yours : mine) entries.push(entry);
    decided = path;
  }
  return { entries: withFolders(entries, [...theirs, ...ours]), conflicts };
}

function mergeOne(
  base: Entry | undefined,
  ours: Entry | undefined,
  theirs: Entry | undefined,
  editBeatsDelete: boolean,
): Entry | undefined | Conflict['reason'] {
  if (areSame(ours, theirs) || areSame(base, theirs)) return ours;
  if (areSame(base, ours)) return theirs;
  if (!ours || !theirs) {
    const kept = (ours ?? theirs)!;
    // A folder in a file's place, or the reverse, is that file's deletion and something new.
    return editBeatsDelete || kept.type === 'dir' || base!.type === 'dir' ? kept : 'changed and deleted';
  }
  const isUnchanged = (side: Entry) => base?.type === 'file' && haveSameContent(base, side);
  if (ours.type === 'file' && theirs.type === 'file') {
    if (haveSameContent(ours, theirs) || isUnchanged(theirs)) return withMergedMode(ours, base, ours, theirs);
    if (isUnchanged(ours)) return withMergedMode(theirs, base, ours, theirs);
  }
  return base ? 'both changed' : 'both added';
}

/** The executable bit merges apart from the content. */
export function withMergedMode(content: Entry, base: Entry | undefined, ours: Entry, theirs: Entry): Entry {
  const wasExecutable = base !== undefined && isExecutable(base);
  const { mode } = isExecutable(ours) === wasExecutable && isExecutable(theirs) !== wasExecutable ? theirs : ours;
  return copyEntry(content, { mode });
}

/** Puts other entries in place of all that is at and below some paths. */
export function replaceSubtrees(entries: readonly Entry[], replacements: ReadonlyMap<Path, readonly Entry[]>): Entry[] {
  if (replacements.size === 0) return [...entries];
  return overlay(
    entries.filter(({ path }) => !isWithinAny(path, replacements)),
    [...replacements.values()].flat(),
  );
}

export function subtree(entries: readonly Entry[], path: Path): Entry[] {
  let start = 0;
  for (let high = entries.length; start < high; ) {
    const middle = (start + high) >>> 1;
    if (comparePaths(entries[middle]!.path, path) < 0) start = middle + 1;
    else high = middle;
  }
  let end = start;
  while (end < entries.length && isWithin(entries[end]!.path, path)) end++;
  return entries.slice(start, end);
}

function areAllSame(a: Entry[], b: Entry[]): boolean {
  return a.length === b.length && a.every((entry, at) => entry.path === b[at]!.path && areSame(entry, b[at]));
}
