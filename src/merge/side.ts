import { VioError } from '../base/errors';
import { byPath, type Path, toText } from '../base/paths';
import { discard } from '../base/temporary';
import { shellQuote } from '../base/text';
import type { Project } from '../project/project';
import { type Capture, type CaptureOptions, capture } from '../save/capture';
import { findUnsaved, saveDisplaced } from '../save/unsaved';
import { coveredBy, EVERYTHING, without } from '../snapshot/coverage';
import { diffEntries } from '../snapshot/diff';
import { areSame, byPathMap, type Entry, overlay, withUpdates } from '../snapshot/entry';
import { briefId } from '../snapshot/id';
import { readEntries } from '../store/read/pages';
import { peekRecord } from '../store/records';
import type { Store } from '../store/store';
import type { DiskEntry } from '../worktree/disk-entry';
import type { Problem } from '../worktree/problem';
import { hashFiles } from '../worktree/read/hash-files';
import { type Applied, applyPlan } from '../worktree/restore/apply';
import { makePlan, type Plan } from '../worktree/restore/plan';
import type { LocalContent } from '../worktree/restore/stage';
import { leftOutByName } from '../worktree/scan/left-out';
import type { Choice } from './trees';

/** The worktree as one side of a merge. */
export interface Side extends Capture {
  /** The entries of the snapshot that it last had. */
  previous: Entry[];
  /** Those of them that are not on disk, yet were not deleted: never restored here, cleaned, left out, or unreadable. */
  uncovered: Entry[];
  /** What is on disk, and what is uncovered. */
  tree: Entry[];
  hasChanged: boolean;
  /** What could not be scanned or read. */
  problems: Problem[];
  /** On disk but not among the entries: files that were left out while another version arrived. */
  stale: DiskEntry[];
  /** Those of them for which no version has been chosen. */
  contested: DiskEntry[];
  /** Whether a scan here would pass over the entry. */
  isOutOfSight(entry: Entry): boolean;
  /** Whether it is absent here without having been deleted. */
  isUnknown(entry: Entry): boolean;
}

export interface SideOptions extends CaptureOptions {
  /** Go on though a link that was followed is now just a link. */
  force?: boolean;
  /** Ignore a position that was copied from another worktree. What the copy lacks would count as deleted. */
  forgetsIfCopied?: boolean;
  /** Chooses the version of a file that was left out while another version arrived, and no longer is. The default is ours. */
  choose?(path: Path): Choice | undefined;
}

export async function readSide(project: Project, store: Store, options: SideOptions): Promise<Side> {
  const captured = await capture(project, store, options);
  const isNew = options.forgetsIfCopied && (await isCopy(store, captured));
  if (isNew) project.context.warn('This worktree is a copy of one that syncs, so it starts as a new one.');
  const now = isNew ? { ...captured, position: undefined } : captured;
  for (const source of now.abandoned) discard(source);
  const hashed = await hashFiles(now.entries, project.context);
  now.remember(hashed.entries);
  const record = now.position && (await peekRecord(store, now.position.id));
  const previous = record ? await readEntries(store, record) : [];
  if (!options.force) checkStillFollowed(now, record?.follow ?? []);

  const given = now.position?.coverage ?? EVERYTHING;
  const notGiven = new Set(given.except);
  const arrived = byPathMap(previous.filter(({ path }) => notGiven.has(path)));
  const { choose = () => 'ours' } = options;
  const isStale = (entry: DiskEntry) =>
    entry.type !== 'dir' && arrived.has(entry.path) && !areSame(entry, arrived.get(entry.path));
  const stale = new Set(hashed.entries.filter((entry) => isStale(entry) && choose(entry.path) !== 'ours'));
  const contested = [...stale].filter(({ path }) => !choose(path));

  const problems = [...now.unreadable, ...hashed.problems];
  const wasRead = coveredBy(without(EVERYTHING, [...now.leftOut, ...problems, ...contested]));
  const isLeftOut = leftOutByName(now.worktree.root);
  const isOutOfSight = (entry: Entry) =>
    !wasRead(entry.path) || isLeftOut(entry) || (entry.type !== 'dir' && now.worktree.tracked.hasFile(entry.path));

  const failed = new Set(hashed.problems.map(({ path }) => path));
  const entries = hashed.entries.filter((entry) => !failed.has(entry.path) && !stale.has(entry));
  const present = byPathMap(entries);
  const wasGiven = coveredBy(given);
  const isUnknown = (entry: Entry) =>
    !present.has(entry.path) && (!wasGiven(entry.path) || now.cleaned.has(entry.path) || isOutOfSight(entry));
  const uncovered = previous.filter(isUnknown);
  const tree = overlay(uncovered, entries);
  const hasChanged = diffEntries(previous, tree).length > 0;
  return {
    ...now,
    entries,
    previous,
    uncovered,
    problems,
    tree,
    hasChanged,
    stale: [...stale],
    contested,
    isOutOfSight,
    isUnknown,
  };
}

/** Where the position does not say, as in those of vio 0.1, the worktree's path in the record decides. */
async function isCopy(store: Store, { position, worktree }: Capture): Promise<boolean> {
  if (!position) return false;
  if (position.isCopied !== undefined) return position.isCopied;
  const savedFrom = (await peekRecord(store, position.id))?.worktree;
  return savedFrom !== undefined && savedFrom !== toText(worktree.root);
}

/** An unmounted disk or a forgotten flag would look like the deletion of all that was behind the link. */
function checkStillFollowed({ entries }: Capture, followed: string[]): void {
  const link =
    followed.length > 0 && entries.find(({ path, type }) => type === 'symlink' && followed.includes(toText(path)));
  if (!link) return;
  const name = shellQuote(toText(link.path));
  throw new VioError('conflict', `What is behind ${name} was saved last time, and is out of reach now.`, {
    hint: `Nothing was changed. Add --follow ${name}, and check that its disk is mounted.`,
  });
}

export interface SidePlan extends Plan {
  /** The part of the result that will not be on disk. */
  uncovered: Entry[];
}

/** How to get from the worktree to a merged tree. What this worktree leaves out, or never had, stays off its disk. */
export async function planSide(project: Project, side: Side, result: Entry[], ours = side.tree): Promise<SidePlan> {
  const [present, before, kept] = [byPathMap(side.entries), byPathMap(ours), byPathMap(result)];
  const isPartial = side.position?.coverage.only !== undefined;
  const differing = result.filter((entry) => !areSame(entry, present.get(entry.path)));
  // A file that was never checked out, or was cleaned, comes to the disk only in a new version.
  const isUnwanted = ({ path }: Entry) => isPartial || side.cleaned.has(path);
  const staysAway = (entry: Entry) =>
    side.isOutOfSight(entry) || (isUnwanted(entry) && areSame(entry, before.get(entry.path)));
  const goal = {
    wanted: differing.filter((entry) => !staysAway(entry)).sort(byPath),
    unwanted: side.entries.filter(({ path }) => !kept.has(path) && !side.worktree.follow.has(path)),
    seen: [...side.entries, ...side.stale],
    displacesOnlySeen: true,
  };
  const plan = await makePlan(side.worktree, goal, project.context);
  return { ...plan, uncovered: differing.filter(staysAway) };
}

/** The worktree was saved before, but the store may have lost some of that since. */
export async function applySide(
  project: Project,
  store: Store,
  side: Side,
  plan: Plan,
  local: LocalContent,
): Promise<Applied> {
  if ((await findUnsaved(store, plan)).length > 0) {
    const id = await saveDisplaced(project, store, plan, { commit: side.code.commit, scope: '', name: 'a merge' });
    project.context.warn(
      `Saved the files that are about to be replaced as ${briefId(id)}, since the store lacked some.`,
    );
  }
  const applied = await applyPlan(store, side.worktree, plan, local);
  side.remember(withUpdates(side.entries, plan.hashed), applied.statRows);
  return applied;
}
