import { count } from '../base/text';
import { compareBestTwo } from '../query/best-two';
import { differingColumns } from '../query/columns';
import { shortKey } from '../query/combinations';
import { toCsv } from '../query/csv';
import { betterEnd } from '../query/direction';
import { ownValueKeys } from '../query/fields';
import {
  groupRuns,
  mixedSettings,
  type RunGroup,
  requireOwnKeys,
  resolveGroupKeys,
  sortGroups,
  summaryOf,
} from '../query/groups';
import {
  type Column,
  columnAt,
  distinctColumns,
  resolveColumn,
  resolveColumns,
  type TypedColumn,
} from '../query/resolve';
import { formatSummary } from '../query/statistics';
import type { Snapshot } from '../snapshot/snapshot';
import { MOST_COLUMNS, tableLines } from './log-view';
import { abridged, escaped } from './style';
import type { Terminal } from './terminal';

interface GroupFlags {
  groupBy: string[];
  columns?: string[];
  sort?: string;
  reverse?: boolean;
  maxCount?: number;
  csv?: boolean;
}

const STATISTICS = ['mean', 'sd', 'min', 'max', 'n'] as const;

/** Prints the groups of the `selected` snapshots. Typed keys are looked up among `all`. */
export async function printGroups(terminal: Terminal, selected: Snapshot[], all: Snapshot[], flags: GroupFlags) {
  const by = resolveGroupKeys(all, flags.groupBy);
  const sort = flags.sort === undefined ? undefined : resolveColumn(all, flags.sort);
  const named = resolveColumns(all, flags.columns ?? []);
  const required = named.length === 0 && sort ? [sort] : named;
  requireOwnKeys(all, sort ? [sort, ...named] : named);

  const { groups, uncounted } = groupRuns(selected, by);
  const inKeyOrder = flags.reverse ? groups.toReversed() : groups;
  const ordered = sort ? sortGroups(groups, by, sort, flags.reverse ?? false) : inKeyOrder;
  const rows = ordered.slice(0, flags.maxCount);

  const runs = groups.flatMap((group) => group.runs);
  const metricsAmong = (keys: string[]) => keys.filter((key) => key.startsWith('metrics.')).map((key) => columnAt(key));
  const differing = metricsAmong(differingColumns(runs));
  const everyMetric = measurable([...required, ...differing, ...metricsAmong(ownValueKeys(runs))], by, groups);
  const isRequired = ({ key }: Column) => required.some((column) => column.key === key);
  const usual = differing.length > 0 ? measurable([...required, ...differing], by, groups) : everyMetric;
  const chosen = named.length > 0 ? everyMetric.filter(isRequired) : undefined;

  // Where a metric's name does not tell which end is better, the order that the user asked for does.
  const [sortedBy] = measurable(sort ? [sort] : [], by, groups);
  const judged = sortedBy ?? (chosen ?? usual).find(({ key }) => betterEnd(key));
  const best = (judged && betterEnd(judged.key)) ?? (flags.reverse ? 'highest' : 'lowest');
  const verdict = judged ? await compareBestTwo(groups, by, judged, best) : [];

  if (terminal.json || flags.csv) {
    const value = rows.map((group) => groupRecord(group, by, everyMetric));
    await terminal.result(value, async () => [terminal.asData(await groupCsv(rows, by, chosen ?? everyMetric))]);
    for (const sentence of verdict) terminal.say(sentence);
  } else if (rows.length > 0) {
    const table = await groupTable(terminal, rows, by, chosen ?? usual, isRequired);
    await terminal.print(verdict.length > 0 ? [...table, '', ...verdict.map((line) => escaped(line))] : table);
  }
  const notNumbers = [...named, ...(sort ? [sort] : [])].filter((column) => !hasMean(column, groups));
  for (const { key } of groups.length > 0 ? withoutSettings(notNumbers, by) : []) {
    terminal.warn(`${key} has no mean, since none of these runs has a number for it.`);
  }
  for (const remark of remarks(uncounted, mixedSettings(groups, by))) terminal.say(remark);
}

/** The columns that have a mean, each once. */
function measurable(columns: Column[], by: Column[], groups: RunGroup[]): Column[] {
  return withoutSettings(columns, by).filter((column) => hasMean(column, groups));
}

function hasMean(column: Column, groups: RunGroup[]): boolean {
  return groups.some((group) => summaryOf(group, column));
}

function withoutSettings(columns: Column[], by: Column[]): Column[] {
  return distinctColumns([...by, ...columns]).slice(by.length);
}

function remarks(uncounted: string[], mixed: string[]): string[] {
  const amounts = [...new Set(uncounted)].map((noun) => count(uncounted.filter((one) => one === noun).length, noun));
  const settings = abridged(mixed.map(shortKey), 5).join(', ');
  return [
    ...(amounts.length > 0 ? [`Not counted: ${amounts.join(', ')}.`] : []),
    ...(settings ? [`Runs of one group also differ in ${settings}, so the spread is not only noise.`] : []),
  ];
}

/** A group as `--json` prints it. Its settings have the names that the user typed. */
function groupRecord(group: RunGroup, by: TypedColumn[], metrics: Column[]) {
  const summaries = metrics.map((column) => [column.key.replace(/^metrics\./, ''), summaryOf(group, column)]);
  return {
    group: Object.fromEntries(by.map(({ name }, position) => [name, group.values[position]])),
    count: group.runs.length,
    ids: group.runs.map(({ id }) => id),
    metrics: Object.fromEntries(summaries.filter(([, summary]) => summary)),
  };
}

async function groupCsv(groups: RunGroup[], by: Column[], metrics: Column[]): Promise<string> {
  const titles = metrics.flatMap(({ key }) => STATISTICS.map((statistic) => `${key}:${statistic}`));
  const rows = groups.map((group) => {
    const summaries = metrics.map((column) => summaryOf(group, column));
    const cells = summaries.flatMap((summary) => STATISTICS.map((statistic) => summary?.[statistic]));
    return [...group.values, group.runs.length, ...cells];
  });
  return (await toCsv([[...by.map(({ key }) => key), 'count', ...titles], ...rows])).replace(/\n$/, '');
}

function groupTable(
  terminal: Terminal,
  groups: RunGroup[],
  by: Column[],
  metrics: Column[],
  isRequired: (column: Column) => boolean,
): Promise<string[]> {
  const shown = metrics.filter((column, position) => position < MOST_COLUMNS || isRequired(column));
  const columns = [
    // Settings are not rounded, or two groups could look alike.
    ...by.map(({ key }, position) => ({
      title: escaped(key),
      cells: groups.map(({ values }) => escaped(String(values[position] ?? '(none)'))),
    })),
    { title: 'count', cells: groups.map(({ runs }) => String(runs.length)), isNumeric: true },
    ...shown.map((column, position) => ({
      title: escaped(column.key),
      cells: alignSpreads(groups.map((group) => formatSummary(summaryOf(group, column), group.runs.length))),
      isWhole: true,
      rank: isRequired(column) || position === 0 ? undefined : position,
    })),
  ];
  return tableLines(terminal, columns, { omitted: metrics.length - shown.length });
}

/** Pads the means, so that each `±` is below the one before. */
function alignSpreads(cells: string[]): string[] {
  const meanOf = (cell: string) => cell.split(' ')[0]!;
  const widest = cells.reduce((most, cell) => Math.max(most, meanOf(cell).length), 0);
  return cells.map((cell) => meanOf(cell).padEnd(widest) + cell.slice(meanOf(cell).length));
}
