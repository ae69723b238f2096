import { formatBytes } from '../base/text';
import { differingColumns } from '../query/columns';
import { shortKey } from '../query/combinations';
import { toCsv } from '../query/csv';
import { fieldOf } from '../query/fields';
import { columnAt, distinctColumns, type Column as Field } from '../query/resolve';
import type { Snapshot, Value } from '../snapshot/snapshot';
import { formatNumber, numberOf } from '../values/numbers';
import { escaped, formatSeconds, formatTime } from './style';
import { type Column, layOut } from './table';
import type { Terminal } from './terminal';

export const MOST_COLUMNS = 24;
/** In a narrow terminal, this many columns of values matter more than the time. */
const TIME_RANK = 3.5;
/** `differingColumns` starts with up to three settings and three results. */
const LEADING_COLUMNS = 6;
const LONGEST_CELL = 40;

export function formatValue(value: Value | undefined): string {
  return typeof value === 'number' ? formatNumber(value) : escaped(String(value ?? ''));
}

/** The first line of the message, or else the command, behind the tags and any warning. */
export function titleOf({ tags, message, run, kind, problems }: Snapshot): string {
  const title = message.trim().split('\n')[0] || run?.command.join(' ') || (kind === 'sync' ? '[sync]' : '');
  const marks = [
    problems.length > 0 && '[incomplete]',
    run?.cutOff && '[cut off]',
    tags.length > 0 && `(${tags.join(', ')})`,
  ];
  return escaped([...marks, title].filter(Boolean).join(' '));
}

/** The keys to show if the user names none: those that tell the snapshots apart. */
export function defaultColumns(snapshots: Snapshot[]): string[] {
  const varies = (key: string) => snapshots.some((snapshot) => fieldOf(snapshot, key) !== fieldOf(snapshots[0]!, key));
  const hasFailure = snapshots.some(({ run }) => run?.exitCode && !run.running);
  const linesOfWork = ['scope', 'branch'].filter(varies);
  return [...(hasFailure ? ['run.exitCode'] : []), ...differingColumns(snapshots), ...linesOfWork];
}

/** A benchmark's key can be wider than the terminal. Its title is the shortest end that no other key has. */
function titleFor(key: string, keys: string[]): string {
  const ends = [...key.matchAll(/[./]/g)].map(({ index }) => key.slice(index + 1)).reverse();
  const isTelling = (end: string) => /[./]/.test(end) && keys.filter((other) => other.endsWith(end)).length === 1;
  const end = key.length > LONGEST_CELL ? ends.slice(0, -1).find(isTelling) : undefined;
  return end === undefined ? key : `...${end}`;
}

/** A narrow terminal drops the columns of the highest rank. Leading results and settings alternate, so some of each stay. */
function ranksOf(keys: string[]): number[] {
  const seen = { results: 0, settings: 0 };
  return keys.map((key, position) => {
    if (position >= LEADING_COLUMNS) return position;
    return key.startsWith('metrics.') ? 2 * seen.results++ : 2 * seen.settings++ + 1;
  });
}

export async function logTable(
  terminal: Terminal,
  snapshots: Snapshot[],
  shorten: (id: string) => string,
  keys: { required: Field[]; optional: string[] },
): Promise<string[]> {
  const areRunning = snapshots.every(({ run }) => run?.running);
  // The table of running jobs has more fixed columns, so its titles go without `metrics.` where that is clear.
  const isClear = (key: string) => keys.optional.filter((other) => shortKey(other) === shortKey(key)).length === 1;
  const optionalTitle = (key: string) => titleFor(areRunning && isClear(key) ? shortKey(key) : key, keys.optional);
  const column = ({ key, read }: Field, rank?: number): Column => {
    const values = snapshots.map(read);
    const format = key === 'bytes' ? (value?: Value) => formatBytes(value as number) : formatValue;
    const cells = values
      .map(format)
      .map((cell) =>
        rank !== undefined && cell.length > LONGEST_CELL ? `${cell.slice(0, LONGEST_CELL - 3)}...` : cell,
      );
    const isNumeric = values.every((value) => value === undefined || numberOf(value) !== undefined);
    return { title: escaped(rank === undefined ? key : optionalTitle(key)), cells, isNumeric, rank };
  };
  const isExtra = (key: string) => !['id', 'time', 'message'].includes(key);
  const optional = keys.optional.filter((key) => isExtra(key) && !keys.required.some((field) => field.key === key));
  const ranks = ranksOf(optional);
  const columns: Column[] = [
    { title: 'id', cells: snapshots.map(({ id }) => shorten(id)), paint: (text) => terminal.paint('yellow', text) },
    ...(areRunning ? elapsedAndHost(snapshots) : [timeColumn(snapshots)]),
    ...keys.required.filter(({ key }) => isExtra(key)).map((field) => column(field)),
    ...optional.slice(0, MOST_COLUMNS).map((key, position) => column(columnAt(key), ranks[position])),
    { title: 'message', cells: snapshots.map(titleOf) },
  ];
  return tableLines(terminal, columns, { omitted: Math.max(0, optional.length - MOST_COLUMNS) });
}

function timeColumn(snapshots: Snapshot[]): Column {
  return { title: 'time', cells: snapshots.map(({ time }) => escaped(formatTime(time))), rank: TIME_RANK };
}

function elapsedAndHost(snapshots: Snapshot[]): Column[] {
  return [
    { title: 'elapsed', cells: snapshots.map(({ run }) => formatSeconds(run!.seconds)), isNumeric: true },
    { title: 'host', cells: snapshots.map(({ host }) => escaped(host)) },
  ];
}

/** A table that fits the terminal. A last line counts the columns that had no room, and the `omitted` ones. */
export async function tableLines(terminal: Terminal, columns: Column[], { omitted }: { omitted: number }) {
  const { lines, dropped } = await layOut(columns, terminal.width);
  const hidden = omitted + dropped.filter((title) => title !== 'time').length;
  const footer = hidden > 0 ? [terminal.paint('dim', `${hidden} more: see --columns or --csv`)] : [];
  return [terminal.paint('bold', lines[0]!), ...lines.slice(1), ...footer];
}

/** Without the last line end. A column that is listed twice appears once. */
export async function logCsv(snapshots: Snapshot[], listed: Field[]): Promise<string> {
  const fields = distinctColumns(listed);
  const rows = snapshots.map((snapshot) => fields.map(({ read }) => read(snapshot)));
  return (await toCsv([fields.map(({ key }) => key), ...rows])).replace(/\n$/, '');
}
