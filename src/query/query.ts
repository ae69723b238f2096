import type { Snapshot } from '../snapshot/snapshot';
import { sortByValue } from './operators';
import { columnAt, resolveColumn } from './resolve';
import { applyCondition, parseCondition } from './where';

export interface Query {
  /** Each is `KEY OP VALUE`, and all must hold. */
  where?: string[];
  since?: string;
  until?: string;
  /** A key to sort by, ascending. The default order is newest first. */
  sort?: string;
  reverse?: boolean;
  limit?: number;
}

/** Takes snapshots newest first. Keys are resolved against all of them, so no filter changes what a name means. */
export function selectSnapshots(snapshots: Snapshot[], query: Query, isWanted?: (id: string) => boolean): Snapshot[] {
  const conditions = (query.where ?? []).map((expression) => parseCondition(snapshots, expression));
  if (query.since !== undefined) conditions.push({ ...columnAt('time'), operator: '>=', wanted: query.since });
  if (query.until !== undefined) conditions.push({ ...columnAt('time'), operator: '<=', wanted: query.until });
  const wanted = isWanted ? snapshots.filter(({ id }) => isWanted(id)) : snapshots;
  const selected = conditions.reduce(applyCondition, wanted);
  if (query.sort === undefined) {
    // As in git, the limit chooses the newest, and only then is their order reversed.
    const newest = selected.slice(0, query.limit);
    return query.reverse ? newest.reverse() : newest;
  }
  const column = resolveColumn(snapshots, query.sort);
  const read = (snapshot: Snapshot) => (column.key === 'time' ? Date.parse(snapshot.time) : column.read(snapshot));
  return sortByValue(selected, read, query.reverse ?? false).slice(0, query.limit);
}
