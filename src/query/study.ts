import type { Snapshot } from '../snapshot/snapshot';
import { compareBestTwo } from './best-two';
import { differingColumns } from './columns';
import { betterEnd } from './direction';
import { ownValueKeys } from './fields';
import {
  groupRuns,
  mixedSettings,
  type RunGroup,
  requireOwnKeys,
  resolveGroupKeys,
  sortGroups,
  summaryOf,
} from './groups';
import { sortByValue } from './operators';
import { type Column, columnAt, distinctColumns, resolveColumn, resolveColumns, type TypedColumn } from './resolve';

export interface StudyQuery {
  groupBy: string[];
  columns?: string[];
  /** A key, or `count` for the number of runs. */
  sort?: string;
  reverse?: boolean;
  limit?: number;
}

/** The answer to `log --group-by`. */
export interface Study {
  by: TypedColumn[];
  /** In order, and no more than the limit. */
  groups: RunGroup[];
  /** The columns that have a mean. */
  metrics: {
    /** Those that the query names. */
    named: Column[];
    /** Those, and the metrics that differ between runs. */
    telling: Column[];
    /** Those, and every other metric. */
    all: Column[];
  };
  /** Sentences about the best two of all groups, whatever the limit. */
  verdict: string[];
  /** The keys that the query names, but for which no run has a number. */
  withoutMean: string[];
  /** For each snapshot that is in no group, the reason. */
  uncounted: string[];
  /** The settings other than seeds that differ within a group. */
  mixed: string[];
}

/** Groups the `selected` snapshots. Typed keys are looked up among `all`. */
export async function studyOf(selected: Snapshot[], all: Snapshot[], query: StudyQuery): Promise<Study> {
  const { reverse = false } = query;
  const by = resolveGroupKeys(all, query.groupBy);
  const sort = query.sort === undefined || query.sort === 'count' ? undefined : resolveColumn(all, query.sort);
  const asked = [...resolveColumns(all, query.columns ?? []), ...(sort ? [sort] : [])];
  requireOwnKeys(all, asked);
  const { groups, uncounted } = groupRuns(selected, by);

  const runs = groups.flatMap((group) => group.runs);
  const isSetting = ({ key }: Column) => by.some((column) => column.key === key);
  const hasMean = (column: Column) => !isSetting(column) && groups.some((group) => summaryOf(group, column));
  const withMetrics = (columns: Column[], keys: string[]) => {
    const added = keys.filter((key) => key.startsWith('metrics.')).map((key) => columnAt(key));
    return distinctColumns([...columns, ...added]).filter(hasMean);
  };
  const named = withMetrics(asked, []);
  const telling = withMetrics(named, differingColumns(runs));
  const metrics = { named, telling, all: withMetrics(telling, ownValueKeys(runs)) };

  // If a metric's name does not tell which end is better, the order that the user asked for does.
  const judged = sort && hasMean(sort) ? sort : metrics.all.find(({ key }) => betterEnd(key));
  const best = (judged && betterEnd(judged.key)) ?? (reverse ? 'highest' : 'lowest');

  let ordered = reverse ? groups.toReversed() : groups;
  if (sort) ordered = sortGroups(groups, by, sort, reverse);
  if (query.sort === 'count') ordered = sortByValue(groups, (group) => group.runs.length, reverse);
  const withoutMean = groups.length > 0 ? asked.filter((column) => !isSetting(column) && !hasMean(column)) : [];
  return {
    by,
    groups: ordered.slice(0, query.limit),
    metrics,
    verdict: judged ? await compareBestTwo(groups, by, judged, best) : [],
    withoutMean: distinctColumns(withoutMean).map(({ key }) => key),
    uncounted,
    mixed: mixedSettings(groups, by),
  };
}
