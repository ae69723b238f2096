import { isWithinAny, type Path, toText } from '../base/paths';
import { diffEntries } from '../snapshot/diff';
import type { Entry } from '../snapshot/entry';
import type { History } from '../snapshot/history';
import { type Conflict, type Merged, replaceSubtrees, subtree } from '../snapshot/merge';
import type { TreeMerger } from './trees';

export interface MergedOthers extends Merged {
  /** For each snapshot that was merged, the paths that were not taken from it. */
  unsettled: Map<string, Path[]>;
  /** The paths that the others changed. If there are none, the merge is not saved, or two watching worktrees would answer each other for ever. */
  news: Path[];
}

const UNDER_WAY = 'under way';

/** Merges into `tree`, which descends from `last`, all that the sync snapshots `ids` have and it lacks. */
export async function mergeOthers(
  merger: TreeMerger,
  last: string[],
  tree: Entry[],
  ids: string[],
): Promise<MergedOthers> {
  const conflicts = new Map<Path, Conflict>();
  const unsettled = new Map<string, Path[]>();
  let entries = tree;
  const news: Path[] = [];
  for (const id of unmerged(merger.history, last, ids)) {
    const cuts = Object.fromEntries([...unsettled].map(([parent, paths]) => [parent, paths.map(toText)]));
    merger.history.suppose({ id: UNDER_WAY, parents: [...last, ...unsettled.keys()], unsettled: cuts });
    const merged = await merger.merge([UNDER_WAY], entries, id);
    // A path in conflict with one worktree is not changed for another.
    entries = replaceSubtrees(
      merged.entries,
      new Map([...conflicts.keys()].map((path) => [path, subtree(entries, path)])),
    );
    for (const conflict of merged.conflicts)
      if (!isWithinAny(conflict.path, conflicts)) conflicts.set(conflict.path, conflict);
    unsettled.set(id, [...conflicts.keys()]);
    for (const { path } of diffEntries(merged.base, merged.theirs)) if (!isWithinAny(path, conflicts)) news.push(path);
  }
  return { entries, conflicts: [...conflicts.values()], unsettled, news };
}

/** The heads that `last` does not descend from, for any path. Those with the most ancestors come first, since they have merged the most. */
function unmerged(history: History, last: string[], ids: string[]): string[] {
  const heads = new Set<string>();
  for (const path of [undefined, ...history.unsettledPaths(ids).map((paths) => paths[0])]) {
    const merged = history.ancestors(last, path);
    for (const id of history.heads(ids, path)) if (!merged.has(id)) heads.add(id);
  }
  const depth = new Map([...heads].map((id) => [id, history.ancestors([id]).size]));
  return [...heads].sort((a, b) => depth.get(b)! - depth.get(a)!);
}

/** What sync will need as bases: each worktree's last snapshot, and the common ancestors of each two. */
export function syncBases(history: History, lastOfEach: string[]): Set<string> {
  const bases = new Set(lastOfEach);
  const all = [...history.ancestors(lastOfEach)];
  for (const path of [undefined, ...history.unsettledPaths(all).map((paths) => paths[0])]) {
    const tips = [...new Set([...lastOfEach, ...history.heads(all, path)])];
    for (const [position, one] of tips.entries()) {
      bases.add(one);
      for (const other of tips.slice(position + 1))
        for (const id of history.mergeBases([one], [other], path)) bases.add(id);
    }
  }
  return bases;
}
