import { count } from '../base/text';
import { shortKey } from '../query/combinations';
import { toCsv } from '../query/csv';
import { type RunGroup, summaryOf } from '../query/groups';
import type { Column, TypedColumn } from '../query/resolve';
import { formatSummary } from '../query/statistics';
import { type Study, type StudyQuery, studyOf } from '../query/study';
import type { Snapshot } from '../snapshot/snapshot';
import { MOST_COLUMNS, tableLines } from './log-view';
import { abridged, escaped } from './style';
import type { Terminal } from './terminal';

const STATISTICS = ['mean', 'sd', 'min', 'max', 'n'] as const;

/** Prints the groups of the `selected` snapshots. Typed keys are looked up among `all`. */
export async function printGroups(
  terminal: Terminal,
  selected: Snapshot[],
  all: Snapshot[],
  query: StudyQuery & { csv?: boolean },
): Promise<void> {
  const study = await studyOf(selected, all, query);
  const { groups, by, metrics, verdict } = study;
  if (terminal.json || query.csv) {
    const records = groups.map((group) => groupRecord(group, by, metrics.all));
    const columns = query.columns ? metrics.named : metrics.all;
    await terminal.result(records, async () => [terminal.asData(await groupCsv(groups, by, columns))]);
    for (const sentence of verdict) terminal.say(sentence);
  } else if (groups.length > 0) {
    const usual = metrics.telling.length > 0 ? metrics.telling : metrics.all;
    await terminal.print(await groupTable(terminal, study, query.columns ? metrics.named : usual));
    if (verdict.length > 0) await terminal.print(['', ...verdict.map((sentence) => escaped(sentence))]);
  }
  for (const key of study.withoutMean)
    terminal.warn(`${key} has no mean, since none of these runs has a number for it.`);
  for (const remark of remarksOn(study)) terminal.say(remark);
}

function remarksOn({ uncounted, mixed }: Study): string[] {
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

function groupTable(terminal: Terminal, study: Study, metrics: Column[]): Promise<string[]> {
  const { groups, by } = study;
  const isRequired = (column: Column) => study.metrics.named.includes(column);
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
