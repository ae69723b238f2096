import { addToGroup } from '../../base/groups';
import type { Value } from '../../snapshot/snapshot';
import { printedNumberOf } from '../numbers';
import { isBookkeeping } from '../vocabulary';

/** A table, or a list of objects with their keys flattened. A row has no entry for an empty cell. */
export type Row = Map<string, Value>;

const DATE_OR_TIME = /^\d{2,4}[-/:.]\d\d?[-/:.]\d|\d:\d\d/;

export function columnsOf(rows: Row[]): string[] {
  const columns = new Set<string>();
  for (const row of rows) for (const column of row.keys()) columns.add(column);
  return [...columns];
}

/** Whether the column had no name in the header, as the index that pandas writes has none. */
export function isUnnamed(column: string): boolean {
  return /^column \d+$/.test(column);
}

export function distinctCount(rows: Row[], columns: string[]): number {
  return new Set(rows.map((row) => JSON.stringify(columns.map((column) => row.get(column))))).size;
}

/** The values of each column, without its empty cells. It takes one pass, however many columns the rows have. */
export function cellsByColumn(rows: Row[]): Map<string, Value[]> {
  const cells = new Map<string, Value[]>();
  for (const row of rows) for (const [column, value] of row) addToGroup(cells, column, value);
  return cells;
}

/** The columns in which most rows have words. */
export function textColumns(rows: Row[], cells = cellsByColumn(rows)): string[] {
  const isMostlyText = (values: Value[]) => 2 * values.filter(isText).length > rows.length;
  return [...cells]
    .filter(([column, values]) => isMostlyText(values) && !isBookkeeping(column))
    .map(([column]) => column);
}

/** Dates and times do not count, since they name nothing. */
export function isText(value: Value | undefined): boolean {
  return typeof value === 'string' && printedNumberOf(value) === undefined && !DATE_OR_TIME.test(value);
}
