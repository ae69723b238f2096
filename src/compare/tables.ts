import { clip, count } from '../base/text';
import { causeOf } from '../values/formats';
import { cellReader } from '../values/parse/cells';
import { parseTable, type Table } from '../values/parse/table';
import { andMore, type ContentDiff, MAX_LISTED, Malformed } from './result';
import { type Alignment, alignRows } from './rows';
import { deltaOf, formatDelta, type Tolerance, valuesAreClose } from './tolerance';

const MAX_ROWS_LISTED = 20;

interface CellChange {
  /** Counted from 1 below the header, in the new table. */
  row: number;
  before: string;
  after: string;
  delta?: number;
}

interface ColumnChange {
  column: string;
  changedRows: number;
  largest?: CellChange;
  first: CellChange[];
}

/** Compares CSV or TSV by column and row. Delimiters, quoting, padding and the spelling of numbers are formatting. */
export async function compareTables(beforeText: string, afterText: string, tolerance: Tolerance): Promise<ContentDiff> {
  const [before, after] = [await parse(beforeText), await parse(afterText)];
  const [old, current] = [new Set(before.columns), new Set(after.columns)];
  const addedColumns = after.columns.filter((name) => !old.has(name));
  const removedColumns = before.columns.filter((name) => !current.has(name));
  const alignment = alignRows(before, after);
  const columns = changedColumns(before, after, alignment, tolerance);
  const rowName = (row: number) =>
    alignment.key === undefined
      ? `row ${row}`
      : `row ${row} (${clip(`${alignment.key} ${after.rows[row - 1]![0]}`, 60)})`;
  const shared = after.columns.filter((name) => old.has(name));
  const columnsMoved = before.columns.filter((name) => current.has(name)).some((name, at) => name !== shared[at]);
  const besides = JSON.stringify(before.skipped) !== JSON.stringify(after.skipped);
  const lines = [
    ...listed(removedColumns, MAX_LISTED, 'removed columns', (name) => [`- column ${clip(name)}`]),
    ...listed(addedColumns, MAX_LISTED, 'added columns', (name) => [`+ column ${clip(name)}`]),
    ...(columnsMoved ? ['The columns are in another order.'] : []),
    ...(alignment.moved ? ['The rows are in another order.'] : []),
    ...listed(columns, MAX_LISTED, 'changed columns', (column) => describe(column, alignment.pairs.length, rowName)),
    ...listed(alignment.removed, MAX_ROWS_LISTED, 'removed rows', (at) => [`- ${rowText(before, at)}`]),
    ...listed(alignment.added, MAX_ROWS_LISTED, 'added rows', (at) => [`+ ${rowText(after, at)}`]),
    ...(besides ? ['Lines outside the table differ: titles, comments or incomplete rows. See them with --text.'] : []),
  ];
  const details = {
    beforeRows: before.rows.length,
    afterRows: after.rows.length,
    addedRows: alignment.added.length,
    removedRows: alignment.removed.length,
    addedColumns: addedColumns.slice(0, MAX_LISTED),
    removedColumns: removedColumns.slice(0, MAX_LISTED),
    columns: columns.slice(0, MAX_LISTED),
  };
  return { format: 'csv', same: lines.length === 0, lines, details };
}

async function parse(text: string): Promise<Table> {
  const table = await parseTable(text, () => {}).catch((error) => {
    throw new Malformed(causeOf(error));
  });
  if (table.skipped.length > Math.max(10, table.rows.length)) throw new Malformed('its rows differ in length');
  return table;
}

function changedColumns(before: Table, after: Table, { pairs }: Alignment, tolerance: Tolerance): ColumnChange[] {
  const [readBefore, readAfter] = [cellReader(before, () => {}), cellReader(after, () => {})];
  const positions = new Map(before.columns.map((name, at) => [name, at]));
  return after.columns.flatMap((column, at) => {
    const oldAt = positions.get(column);
    if (oldAt === undefined) return [];
    const result: ColumnChange = { column: clip(column), changedRows: 0, first: [] };
    for (const [oldRow, row] of pairs) {
      const [oldCell, cell] = [before.rows[oldRow]![oldAt]!, after.rows[row]![at]!];
      if (oldCell === cell) continue;
      const [a, b] = [readBefore(oldCell), readAfter(cell)];
      if (valuesAreClose(a, b, tolerance)) continue;
      const change = { row: row + 1, before: clip(oldCell), after: clip(cell), delta: deltaOf(a, b) };
      if (result.changedRows++ < 3) result.first.push(change);
      if (Math.abs(change.delta ?? 0) > Math.abs(result.largest?.delta ?? 0)) result.largest = change;
    }
    return result.changedRows > 0 ? [result] : [];
  });
}

function describe(
  { column, changedRows, largest, first }: ColumnChange,
  rows: number,
  rowName: (row: number) => string,
) {
  const summary = largest ? `, largest change ${formatDelta(largest.delta!)} in row ${largest.row}` : '';
  const examples = largest && !first.includes(largest) ? [...first, largest] : first;
  return [
    `@ ${column}: ${changedRows} of ${count(rows, 'row')} changed${summary}`,
    ...examples.map(({ row, before, after }) => `  ${rowName(row)}: ${before || '(empty)'} -> ${after || '(empty)'}`),
  ];
}

function rowText(table: Table, at: number): string {
  return `row ${at + 1}: ${clip(table.rows[at]!.join(table.delimiter === ',' ? ', ' : '; '))}`;
}

function listed<T>(items: T[], limit: number, noun: string, linesOf: (item: T) => string[]): string[] {
  return [...items.slice(0, limit).flatMap(linesOf), ...andMore(items.length, limit, noun)];
}
