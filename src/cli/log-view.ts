import { formatBytes } from '../base/text';
import { differingColumns, fieldOf } from '../query/columns';
import type { Snapshot, Value } from '../snapshot/snapshot';
import { formatNumber, numberOf } from '../values/numbers';
import { escaped, formatTime } from './style';
import { type Column, layOut } from './table';
import type { Terminal } from './terminal';

const MOST_COLUMNS = 24;
/** In a narrow terminal, this many columns of values matter more than the time. */
const TIME_RANK = 3.5;
const LONGEST_CELL = 40;

export function formatValue(value: Value | undefined): string {
  return typeof value === 'number' ? formatNumber(value) : escaped(String(value ?? ''));
}

/** The first line of the message, or else the command, behind the tags. */
export function titleOf({ tags, message, run, kind }: Snapshot): string {
  const title = message.trim().split('\n')[0] || run?.command.join(' ') || (kind === 'sync' ? '[sync]' : '');
  return escaped(tags.length > 0 ? `(${tags.join(', ')}) ${title}`.trim() : title);
}

/** The keys to show if the user names none: those asked about, then those that tell the snapshots apart. */
export function defaultColumns(snapshots: Snapshot[], asked: string[]): string[] {
  const varies = (key: string) => snapshots.some((snapshot) => fieldOf(snapshot, key) !== fieldOf(snapshots[0]!, key));
  const hasFailure = snapshots.some(({ run }) => run?.exitCode);
  const own = ['scope', 'branch'].filter(varies);
  return [...new Set([...asked, ...(hasFailure ? ['run.exitCode'] : []), ...differingColumns(snapshots), ...own])];
}

export async function logTable(
  terminal: Terminal,
  snapshots: Snapshot[],
  shorten: (id: string) => string,
  keys: { required: string[]; optional: string[] },
): Promise<string[]> {
  const column = (key: string, rank?: number): Column => {
    const values = snapshots.map((snapshot) => fieldOf(snapshot, key));
    const format = key === 'bytes' ? (value?: Value) => formatBytes(value as number) : formatValue;
    const cells = values
      .map(format)
      .map((cell) =>
        rank !== undefined && cell.length > LONGEST_CELL ? `${cell.slice(0, LONGEST_CELL - 3)}...` : cell,
      );
    const isNumeric = values.every((value) => value === undefined || numberOf(value) !== undefined);
    return { title: escaped(key), cells, isNumeric, rank };
  };
  const isExtra = (key: string) => !['id', 'time', 'message'].includes(key);
  const optional = keys.optional.filter((key) => isExtra(key) && !keys.required.includes(key));
  const { lines, dropped } = await layOut(
    [
      { title: 'id', cells: snapshots.map(({ id }) => shorten(id)), paint: (text) => terminal.paint('yellow', text) },
      { title: 'time', cells: snapshots.map(({ time }) => escaped(formatTime(time))), rank: TIME_RANK },
      ...keys.required.filter(isExtra).map((key) => column(key)),
      ...optional.slice(0, MOST_COLUMNS).map(column),
      { title: 'message', cells: snapshots.map(titleOf) },
    ],
    terminal.width,
  );
  const hidden = dropped.filter((title) => title !== 'time').length + Math.max(0, optional.length - MOST_COLUMNS);
  const footer = hidden > 0 ? [terminal.paint('dim', `${hidden} more: see --columns or --csv`)] : [];
  return [terminal.paint('bold', lines[0]!), ...lines.slice(1), ...footer];
}
