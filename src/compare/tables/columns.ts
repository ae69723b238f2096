import { clip, count } from '../../base/text';
import { listSome, MAX_LISTED } from '../result';
import { formatDelta } from '../tolerance';

const FIRST_CHANGES_KEPT = 3;

export interface CellChange {
  /** Counted from 1 below the header, in the new table. */
  row: number;
  before: string;
  after: string;
  delta?: number;
}

export interface ColumnChange {
  column: string;
  changedRows: number;
  largest?: CellChange;
  first: CellChange[];
}

/** Counts a changed cell, and keeps it as an example if it is among the first or is the largest change so far. */
export function countChange(column: ColumnChange, change: CellChange): void {
  const isEarly = column.changedRows < FIRST_CHANGES_KEPT;
  const isLargest = Math.abs(change.delta ?? 0) > Math.abs(column.largest?.delta ?? 0);
  column.changedRows++;
  if (!isEarly && !isLargest) return;
  const example = { ...change, before: clip(change.before), after: clip(change.after) };
  if (isEarly) column.first.push(example);
  if (isLargest) column.largest = example;
}

/** Which columns were added, removed or moved. */
export function compareHeaders(before: string[], after: string[]) {
  const [old, current] = [new Set(before), new Set(after)];
  const added = after.filter((name) => !old.has(name));
  const removed = before.filter((name) => !current.has(name));
  const shared = after.filter((name) => old.has(name));
  const moved = before.filter((name) => current.has(name)).some((name, at) => name !== shared[at]);
  const lines = [
    ...listSome(removed, 'removed columns', (name) => `- column ${clip(name)}`),
    ...listSome(added, 'added columns', (name) => `+ column ${clip(name)}`),
    ...(moved ? ['The columns are in another order.'] : []),
  ];
  const details = { addedColumns: added.slice(0, MAX_LISTED), removedColumns: removed.slice(0, MAX_LISTED) };
  return { shared, lines, details };
}

export function describeColumns(
  columns: ColumnChange[],
  comparedRows: number,
  rowName = (row: number) => `row ${row}`,
): string[] {
  return listSome(columns, 'changed columns', ({ column, changedRows, largest, first }) => {
    const summary = largest ? `, largest change ${formatDelta(largest.delta!)} in row ${largest.row}` : '';
    const examples = largest && !first.includes(largest) ? [...first, largest] : first;
    return [
      `@ ${column}: ${changedRows} of ${count(comparedRows, 'row')} changed${summary}`,
      ...examples.map(({ row, before, after }) => `  ${rowName(row)}: ${before || '(empty)'} -> ${after || '(empty)'}`),
    ];
  });
}
