import type { Snapshot } from '../snapshot/snapshot';
import { fieldOf, resolveKey } from './columns';
import { sortByValue } from './operators';
import { applyCondition, parseCondition } from './where';

export interface Query {
  where?: string[];
  since?: string;
  until?: string;
  sort?: string;
  reverse?: boolean;
}

/** Takes snapshots newest first. Keys are resolved against all of them, so no filter changes what a name means. */
export function selectSnapshots(snapshots: Snapshot[], query: Query): Snapshot[] {
  const conditions = (query.where ?? []).map((expression) => parseCondition(snapshots, expression));
  if (query.since !== undefined) conditions.push({ key: 'time', operator: '>=', wanted: query.since });
  if (query.until !== undefined) conditions.push({ key: 'time', operator: '<=', wanted: query.until });
  const selected = conditions.reduce(applyCondition, [...snapshots]);
  if (query.sort === undefined) return query.reverse ? selected.reverse() : selected;
  const key = resolveKey(snapshots, query.sort);
  const read = (snapshot: Snapshot) => (key === 'time' ? Date.parse(snapshot.time) : fieldOf(snapshot, key));
  return sortByValue(selected, read, query.reverse ?? false);
}
