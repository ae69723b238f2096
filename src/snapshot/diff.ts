import { addToGroup } from '../base/groups';
import { byPath, comparePaths, isWithin, nameOf, type Path } from '../base/paths';
import { areSame, type Entry } from './entry';

export interface Change<T extends Entry = Entry> {
  path: Path;
  status: 'added' | 'removed' | 'modified' | 'renamed';
  before?: T;
  after?: T;
}

/** Both lists are in path order. A folder is named only if it came or went with nothing in it. */
export function diffEntries<T extends Entry>(before: readonly T[], after: readonly T[]): Change<T>[] {
  const changes: Change<T>[] = [];
  for (let left = 0, right = 0; left < before.length || right < after.length; ) {
    const [old, current] = [before[left], after[right]];
    const order = !old ? 1 : !current ? -1 : old.path === current.path ? 0 : comparePaths(old.path, current.path);
    if (order <= 0) left++;
    if (order >= 0) right++;
    if (order === 0 && areSame(old, current)) continue;
    const gone = order <= 0 && !isFilledFolder(old!, before[left]) ? old : undefined;
    const come = order >= 0 && !isFilledFolder(current!, after[right]) ? current : undefined;
    if (!gone && !come) continue;
    const status = gone && come ? 'modified' : gone ? 'removed' : 'added';
    changes.push({ path: (come ?? gone)!.path, status, before: gone, after: come });
  }
  return changes;
}

function isFilledFolder(entry: Entry, next: Entry | undefined): boolean {
  return entry.type === 'dir' && next !== undefined && isWithin(next.path, entry.path);
}

/** Pairs a removed file with an added one of the same content, first those that also kept their name. */
export function findRenames<T extends Entry>(changes: Change<T>[]): Change<T>[] {
  const paired = new Set<Change<T>>();
  const renames: Change<T>[] = [];
  for (const keyOf of [(entry: T) => entry.hash + nameOf(entry.path), (entry: T) => entry.hash]) {
    const sources = new Map<string, Change<T>[]>();
    for (const change of changes.toReversed()) {
      if (change.status !== 'removed' || !change.before!.size || paired.has(change)) continue;
      addToGroup(sources, keyOf(change.before!), change);
    }
    for (const change of changes) {
      const source = change.status === 'added' && !paired.has(change) && sources.get(keyOf(change.after!))?.pop();
      if (!source) continue;
      paired.add(source).add(change);
      renames.push({ ...change, status: 'renamed', before: source.before });
    }
  }
  return [...changes.filter((change) => !paired.has(change)), ...renames].sort(byPath);
}
