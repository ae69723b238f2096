import { printedNumberOf } from '../numbers';
import { joinKey, NotValuesError, type Reading, type ReadRequest } from '../reading';
import { counterAmong } from '../vocabulary';
import { readFolds, readNamed } from './named';
import { columnsOf, type Row, type Shape, shapeOf } from './rows';
import { isSetting, setValue } from './settings';

export interface RowsPlace {
  /** The key that the rows lie under, if any. */
  prefix: string;
  /** True for a list in JSON or YAML, false for a table or JSON Lines. */
  isList: boolean;
  /** How many of the first rows an earlier run wrote. */
  earlier?: number;
}

/** Adds the values of a table or of a list of objects to `reading`, and returns the shape that they had. */
export function readRows(all: Row[], place: RowsPlace, request: ReadRequest, reading: Reading): Shape['kind'] {
  const rows = withoutEarlierRuns(all, place.earlier ?? 0);
  const shape = shapeOf(rows, { mayBeData: request.trust !== 'named', isList: place.isList });
  if (shape.kind === 'data' && place.prefix === '' && !place.isList) throw new NotValuesError('it is a data set');
  if (shape.kind === 'named') readNamed(rows, shape.name, place.prefix, reading);
  if (shape.kind === 'folds') readFolds(rows, shape.name, place.prefix, reading);
  if (shape.kind === 'long') {
    const nameOf = (row: Row) => shape.names.flatMap((column) => row.get(column) ?? []).join('.');
    const wide = rows.map((row): Row => {
      const cells: Row = new Map([[nameOf(row), row.get(shape.value) ?? null]]);
      return shape.counter && row.has(shape.counter) ? cells.set(shape.counter, row.get(shape.counter)!) : cells;
    });
    readSteps(wide, shape, place.prefix, reading);
  }
  if (shape.kind === 'steps') readSteps(rows, shape, place.prefix, reading);
  return shape.kind;
}

/** Rows that a run appended are its only ones, unless they go on counting where the earlier ones stopped. */
function withoutEarlierRuns(rows: Row[], earlier: number): Row[] {
  if (earlier <= 0 || earlier >= rows.length) return rows;
  const counter = counterAmong(columnsOf(rows));
  const stepAt = (at: number) => printedNumberOf(rows[at]!.get(counter ?? '')) ?? Number.NaN;
  const hasCounted = stepAt(earlier - 1) > stepAt(0) || rows.length - earlier > 1;
  return hasCounted && stepAt(earlier) >= stepAt(earlier - 1) && stepAt(rows.length - 1) > stepAt(earlier - 1)
    ? rows
    : rows.slice(earlier);
}

/** A column of numbers is a series, without its empty cells. Any other column gives its last value. */
function readSteps(rows: Row[], shape: { counter?: string; group?: string }, prefix: string, reading: Reading): void {
  const { counter, group } = shape;
  const others: Row = new Map();
  for (const row of rows) {
    const step = counter === undefined ? undefined : printedNumberOf(row.get(counter));
    for (const [column, value] of row) {
      if (column === group || /^column \d+$/.test(column)) continue;
      const key = joinKey(
        prefix,
        group && row.has(group) && column !== counter ? `${row.get(group)}.${column}` : column,
      );
      // Text that spells a number, such as `007` or a 64-bit seed, was kept as text on purpose.
      const number = typeof value === 'string' && /^[-+]?\d+$/.test(value) ? undefined : printedNumberOf(value);
      if (number !== undefined && !isSetting(key) && (rows.length > 1 || counter)) {
        reading.addPoint(key, number, step, counter);
        others.delete(key);
      } else if (value !== null || !(others.has(key) || reading.series.has(key))) {
        others.set(key, value);
      }
    }
  }
  for (const [key, value] of others) {
    if (!reading.series.has(key) || printedNumberOf(value) !== undefined) setValue(reading, key, value);
  }
}
