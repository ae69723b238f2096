import { clip } from '../../base/text';
import { listSome, MAX_LISTED } from '../result';
import { alignRows, type Grid } from './align-rows';
import { type ColumnChange, compareHeaders, countChange, describeColumns } from './columns';

const MAX_ROWS_LISTED = 20;

/** Judges two cells whose text differs. A change comes with its size if both cells are numbers. */
export type CellJudge = (before: string, after: string) => 'same' | { delta: number | undefined };

/** A table with what stands between its cells when a whole row is printed. */
type PrintableGrid = Grid & { separator: string };

/** Compares two tables in memory, by column and row. There are no lines if they are the same. */
export function compareGrids(before: PrintableGrid, after: PrintableGrid, judge: CellJudge) {
  const headers = compareHeaders(before.columns, after.columns);
  const { pairs, added, removed, key, moved } = alignRows(before, after);
  const [oldPositions, newPositions] = [positionsOf(before), positionsOf(after)];
  const columns: ColumnChange[] = [];
  for (const name of headers.shared) {
    const [oldAt, newAt] = [oldPositions.get(name)!, newPositions.get(name)!];
    const column: ColumnChange = { column: clip(name), changedRows: 0, first: [] };
    for (const [oldRow, newRow] of pairs) {
      const oldCell = before.rows[oldRow]![oldAt]!;
      const newCell = after.rows[newRow]![newAt]!;
      const verdict = oldCell === newCell ? 'same' : judge(oldCell, newCell);
      if (verdict !== 'same') countChange(column, { row: newRow + 1, before: oldCell, after: newCell, ...verdict });
    }
    if (column.changedRows > 0) columns.push(column);
  }

  const rowName = (row: number) =>
    key === undefined ? `row ${row}` : `row ${row} (${clip(`${key} ${after.rows[row - 1]![0]}`, 60)})`;
  const lines = [
    ...headers.lines,
    ...(moved ? ['The rows are in another order.'] : []),
    ...describeColumns(columns, pairs.length, rowName),
    ...listSome(removed, 'removed rows', (at) => `- ${rowText(before, at)}`, MAX_ROWS_LISTED),
    ...listSome(added, 'added rows', (at) => `+ ${rowText(after, at)}`, MAX_ROWS_LISTED),
  ];
  const details = {
    beforeRows: before.rows.length,
    afterRows: after.rows.length,
    addedRows: added.length,
    removedRows: removed.length,
    ...headers.details,
    columns: columns.slice(0, MAX_LISTED),
  };
  return { lines, details };
}

function positionsOf({ columns }: Grid): Map<string, number> {
  return new Map(columns.map((name, at) => [name, at]));
}

function rowText({ rows, separator }: PrintableGrid, at: number): string {
  return `row ${at + 1}: ${clip(rows[at]!.join(separator))}`;
}
