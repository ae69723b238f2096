import { printedNumberOf } from '../numbers';
import { joinKey, NotValuesError, type Reading, type ReadRequest } from '../reading';
import { counterAmong } from '../vocabulary';
import { readFolds, readNamed } from './named';
import { columnsOf, isUnnamed, type Row } from './rows';
import { isSetting, setValue } from './settings';
import { type Shape, shapeOf } from './shape';

export interface RowsPlace {
  /** The key that the rows lie under, if any. */
  prefix: string;
  /** True for a list in JSON or YAML, false for a table or JSON Lines. */
  isList: boolean;
  /** How many of the first rows an earlier run wrote. */
  earlier?: number;
}

/** What stands in the counter's place in a row that sums up the others. */
const SUMMARY_LABEL = /^(mean|average|avg|std|total|sum|best|min|max)$/i;

/** Adds the values of a table or of a list of objects to `reading`, and returns the shape that they had. */
export function readRows(all: Row[], place: RowsPlace, request: ReadRequest, reading: Reading): Shape['kind'] {
  const rows = withoutEarlierRuns(all, place.earlier ?? 0);
  const origin = { mayBeData: request.trust !== 'named', isList: place.isList };
  const shape = shapeOf(rows, origin);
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
  const stoppedAt = stepAt(earlier - 1);
  const goesOn = stepAt(earlier) >= stoppedAt && stepAt(rows.length - 1) > stoppedAt;
  return hasCounted && goesOn ? rows : rows.slice(earlier);
}

/** A column of numbers is a series, without its empty cells. Any other column gives its last value. */
function readSteps(rows: Row[], shape: { counter?: string; group?: string }, prefix: string, reading: Reading): void {
  const { counter, group } = shape;
  const others: Row = new Map();
  for (const row of rows) {
    const position = counter === undefined ? undefined : row.get(counter);
    if (typeof position === 'string' && SUMMARY_LABEL.test(position)) continue;
    const step = printedNumberOf(position);
    for (const [column, value] of row) {
      if (column === group || isUnnamed(column)) continue;
      const isInGroup = group !== undefined && row.has(group) && column !== counter;
      const key = joinKey(prefix, isInGroup ? `${row.get(group)}.${column}` : column);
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
