import { rmSync } from 'node:fs';
import { VioError } from '../../base/errors';
import { addToGroup } from '../../base/groups';
import { shellQuote } from '../../base/text';
import type { Refs } from '../../history/refs';
import { syncBases } from '../../merge/others';
import { readHistory } from '../../merge/trees';
import type { Project } from '../../project/project';
import { parseAge } from '../../query/dates';
import { resolveColumn } from '../../query/resolve';
import { briefId, timeOf } from '../../snapshot/id';
import { isHousekeeping } from '../../snapshot/record';
import type { Snapshot } from '../../snapshot/snapshot';
import { isInFuture } from '../../store/clocks';
import { recordKey } from '../../store/keys';
import type { Records } from '../../store/records';
import { deleteSealed } from '../../store/seals';
import type { Store } from '../../store/store';
import { log } from '../snapshots/log';

/** A snapshot is removed if it meets all that are given. */
export interface RemovalRule {
  keepLast?: number;
  /** Keeps the first so many that `log` lists with `sort` and `reverse`, and all that lack the key. */
  keepBest?: number;
  sort?: string;
  reverse?: boolean;
  olderThan?: string;
  where?: string[];
  scope?: string;
  branch?: string;
  allAuthors?: boolean;
  /** Also tagged ones. */
  force?: boolean;
}

export interface Removal {
  ids: string[];
  /** Snapshots that meet the rule, and stay all the same. */
  spared: { id: string; reason: string }[];
}

/** A job that still runs needs the snapshot of its inputs, so those are kept for longer than any job takes. */
const INPUTS_MILLISECONDS = 60 * 24 * 3600_000;

/** A snapshot whose record is damaged or lost can be named too, which is how it is given up. */
export async function chooseByName(
  refs: Refs,
  names: string[],
  { force, branch }: Pick<RemovalRule, 'force' | 'branch'>,
): Promise<Removal> {
  const { records } = refs;
  const lostIds = await records.lost();
  const ids = new Set<string>();
  for (const name of names) ids.add(await refs.id(name, lostIds));
  const other = branch !== undefined && (await records.read([...ids])).find((record) => record.branch !== branch);
  if (other) {
    throw new VioError('failed', `${briefId(other.id)} is not of the branch ${branch}.`, {
      hint: `Nothing was removed. Take an id from \`vio log --branch ${shellQuote(branch)}\`, or drop --branch.`,
    });
  }
  const tagged = [...(await records.notes()).tags].filter(([, id]) => ids.has(id));
  if (tagged.length === 0 || force) return { ids: [...ids], spared: [] };
  throw new VioError('conflict', 'Tagged snapshots are not removed without --force:', {
    details: tagged.map(([name, id]) => `${briefId(id)} is ${name}`),
    hint: 'Nothing was removed. Add --force, or delete the tag with `vio tag -d NAME`.',
  });
}

export async function chooseByRule(project: Project, refs: Refs, rule: RemovalRule): Promise<Removal> {
  const { keepLast = 0, olderThan, where, scope, branch } = rule;
  const before = olderThan === undefined ? Number.POSITIVE_INFINITY : Date.now() - parseAge(olderThan);
  const emailOf = (author: string) => /<(.*)>/.exec(author)?.[1]?.toLowerCase() ?? author;
  const isOwn = ({ author }: Snapshot) => rule.allAuthors || emailOf(author) === emailOf(project.author);
  const candidates = (await log(project, { where, scope, branch, all: true }, refs)).filter(isOwn);
  const newest = newestOfEachScope(candidates, keepLast);
  const outranked = rule.keepBest === undefined ? undefined : await outrankedIds(project, refs, rule, isOwn);
  const matching = candidates
    .filter(({ id }) => !newest.has(id) && timeOf(id).getTime() < before)
    .filter(({ id }) => !outranked || outranked.has(id));

  const bases = await basesOfSync(refs.records);
  const reasonToSpare = ({ id, kind, tags }: Snapshot) => {
    if (bases.has(id)) return 'sync needs it';
    if (kind === 'inputs' && Date.now() - timeOf(id).getTime() < INPUTS_MILLISECONDS) return 'a run may need it';
    return tags.length > 0 && !rule.force ? `tagged ${tags.join(', ')}` : undefined;
  };
  return {
    ids: matching.filter((snapshot) => !reasonToSpare(snapshot)).map(({ id }) => id),
    spared: matching.filter(reasonToSpare).map((snapshot) => ({ id: snapshot.id, reason: reasonToSpare(snapshot)! })),
  };
}

/** Takes snapshots newest first, and returns ids. */
function newestOfEachScope(snapshots: Snapshot[], amount: number): Set<string> {
  const counts = new Map<string, number>();
  const newest = new Set<string>();
  for (const snapshot of snapshots) {
    // Snapshots that vio made by itself are counted apart, so that they do not push out the user's.
    const series = `${isHousekeeping(snapshot) ? snapshot.kind : ''} ${snapshot.scope}`;
    const newer = counts.get(series) ?? 0;
    if (newer < amount) newest.add(snapshot.id);
    // One that is first only because of a date in the future is kept but not counted: the others may well be newer.
    const isFirstByMistake = newer === 0 && isInFuture(snapshot.id);
    if (!isFirstByMistake) counts.set(series, newer + 1);
  }
  return newest;
}

/** The snapshots that have the key to sort by, and come after the best `keepBest` of their scope. */
async function outrankedIds(
  project: Project,
  refs: Refs,
  { keepBest, sort, reverse, where, scope, branch }: RemovalRule,
  isOwn: (snapshot: Snapshot) => boolean,
): Promise<Set<string>> {
  const { read } = resolveColumn(await log(project, { scope, branch }, refs), sort!);
  const byScope = new Map<string, string[]>();
  for (const snapshot of await log(project, { sort, reverse, where, scope, branch }, refs)) {
    const hasKey = (read(snapshot) ?? null) !== null;
    if (hasKey && isOwn(snapshot)) addToGroup(byScope, snapshot.scope, snapshot.id);
  }
  return new Set([...byScope.values()].flatMap((ids) => ids.slice(keepBest)));
}

/** The snapshots that the next sync of some worktree will merge from. */
async function basesOfSync(records: Records): Promise<Set<string>> {
  const oldestFirst = (await records.read()).filter(({ kind }) => kind === 'sync').reverse();
  const history = await readHistory(records);
  const byWorktree = new Map<string, string[]>();
  for (const { id, host, worktree, branch, scope } of oldestFirst) {
    addToGroup(byWorktree, JSON.stringify([host, worktree, branch, scope]), id);
  }
  return syncBases(
    history,
    [...byWorktree.values()].flatMap((ids) => history.heads(ids)),
  );
}

/** Removes them from this store only. Their tags are hidden but kept, and return if `pull` brings a snapshot back. */
export async function removeSnapshots(store: Store, records: Records, ids: string[]): Promise<void> {
  const removed = new Set(ids);
  await records.addLineage((await records.read(ids)).filter(({ parents }) => parents.length > 0));
  const annotations = [...(await records.notes()).all].filter(
    ([, note]) => note.type === 'annotation' && removed.has(note.id),
  );
  await deleteSealed(store.backend, [...ids.map(recordKey), ...annotations.map(([key]) => key)]);
  for (const file of ['records', 'notes'].flatMap((name) => store.cacheFile(name) ?? [])) rmSync(file, { force: true });
}
