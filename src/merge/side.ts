import { isWithinAny } from '../base/paths';
import { discard } from '../base/temporary';
import { type Capture, type CaptureOptions, capture, entriesAt } from '../operations/capture';
import { leftOutByName } from '../project/left-out';
import { makePlan, type Plan } from '../project/plan';
import type { Project } from '../project/project';
import { hashFiles } from '../project/read-files';
import { diffEntries } from '../snapshot/diff';
import { areSame, byPathMap, type Entry, overlay } from '../snapshot/entry';
import type { Store } from '../store/store';

/** The worktree as one side of a merge. */
export interface Side extends Capture {
  /** The entries of the snapshot that it last had. */
  previous: Entry[];
  /** Those of them that are not on disk, yet were not deleted: never restored here, left out, or unreadable. */
  carried: Entry[];
  /** What is on disk, and what is carried. */
  tree: Entry[];
  hasChanged: boolean;
  /** Whether a scan here would pass over the entry. */
  isOutOfSight(entry: Entry): boolean;
  /** Whether its absence here says nothing. */
  isUnknown(entry: Entry): boolean;
}

export async function readSide(project: Project, store: Store, options: CaptureOptions): Promise<Side> {
  const now = await capture(project, store, options);
  for (const source of now.abandoned) discard(source);
  await hashFiles(now.entries, project.context);
  now.remember();
  const blind = new Set(
    [...now.leftOut, ...now.unreadable, ...now.entries.filter(({ problem }) => problem)].map(({ path }) => path),
  );
  const isLeftOut = leftOutByName(now.worktree.root);
  const isOutOfSight = (entry: Entry) =>
    isWithinAny(entry.path, blind) ||
    isLeftOut(entry) ||
    (entry.type !== 'dir' && now.worktree.tracked.hasFile(entry.path));

  const entries = now.entries.filter(({ problem }) => !problem);
  const present = byPathMap(entries);
  const previous = await entriesAt(store, now.position);
  const only = now.position?.only && new Set(now.position.only);
  const withheld = new Set(now.position?.withheld);
  const wasNeverHere = ({ path }: Entry) => withheld.has(path) || (only !== undefined && !isWithinAny(path, only));
  const isUnknown = (entry: Entry) => !present.has(entry.path) && (wasNeverHere(entry) || isOutOfSight(entry));
  const carried = previous.filter(isUnknown);
  const tree = overlay(carried, entries);
  return {
    ...now,
    entries,
    previous,
    carried,
    tree,
    hasChanged: diffEntries(previous, tree).length > 0,
    isOutOfSight,
    isUnknown,
  };
}

export interface SidePlan extends Plan {
  /** The part of the result that will not be on disk. */
  withheld: Entry[];
}

/** How to get from the worktree to a merged tree. What this worktree leaves out, or never had, stays off its disk. */
export async function planSide(project: Project, side: Side, result: Entry[], ours = side.tree): Promise<SidePlan> {
  const [present, before, kept] = [byPathMap(side.entries), byPathMap(ours), byPathMap(result)];
  const isPartial = side.position?.only !== undefined;
  const differing = result.filter((entry) => !areSame(entry, present.get(entry.path)));
  const staysAway = (entry: Entry) => side.isOutOfSight(entry) || (isPartial && areSame(entry, before.get(entry.path)));
  const goal = {
    wanted: differing.filter((entry) => !staysAway(entry)),
    unwanted: side.entries.filter(({ path }) => !kept.has(path) && !side.worktree.follow.has(path)),
    seen: side.entries,
    displacesOnlySeen: true,
  };
  const plan = await makePlan(side.worktree, goal, project.context);
  return { ...plan, withheld: differing.filter(staysAway) };
}
