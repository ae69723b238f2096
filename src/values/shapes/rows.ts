import type { Value } from '../../snapshot/snapshot';
import { printedNumberOf } from '../numbers';
import { counterAmong, isBookkeeping, isMeasure } from '../vocabulary';

/** A table, or a list of objects with their keys flattened. A row has no entry for an empty cell. */
export type Row = Map<string, Value>;

/**
 * - `long`: each row has a metric's name and its value, as in `step,metric,value`.
 * - `named`: each row is a thing with a name, such as a benchmark or a model.
 * - `folds`: each row is one fold of a cross-validation.
 * - `steps`: each row is a moment of one run, or of one `group` within it such as train and val.
 * - `data`: predictions, a data set or the like.
 */
export type Shape =
  | { kind: 'long'; names: string[]; value: string; counter?: string }
  | { kind: 'named' | 'folds'; name: string }
  | { kind: 'steps'; counter?: string; group?: string }
  | { kind: 'data' };

const METRIC_COLUMN = /^(metrics?([_ ]name)?|name|key|tag|variable|measure|statistic|param(eter)?s?|setting)$/i;
const VALUE_COLUMN = /^((metric[_ ])?value|val|score|result)$/i;
const BENCHMARK_COLUMN = /^((job|test|bench|benchmark|case)[_ ]?)?name$|^(benchmark|command|test|case|expression)$/i;
const SUBJECT_COLUMN = /^(model|method|algo(rithm)?|variant|system|task|dataset|split|class|scenario)([_ ]name)?$/i;
const DATA_COLUMN =
  /^(.*[_ ])?(pred|preds|predictions?|predicted|y_?(true|pred|hat)|target|actual|truth|text|sentence|prompt|question|answer|image|bbox)$|^((sample|image|row|example|user|item|doc)[_ ]?)?(id|idx)$|^(true[_ ])?labels?$|^file_?name$/i;
/** A longer list of things is a data set, unless its rows are benchmarks. */
const MOST_SUBJECTS = 100;
const MOST_BENCHMARKS = 1000;
/** A longer table without a counter, a name or a measure is data. */
const MOST_UNEXPLAINED = 10;
const MOST_GROUPS = 12;

export function columnsOf(rows: Row[]): string[] {
  const columns = new Set<string>();
  for (const row of rows) for (const column of row.keys()) columns.add(column);
  return [...columns];
}

export function distinctCount(rows: Row[], columns: string[]): number {
  return new Set(rows.map((row) => JSON.stringify(columns.map((column) => row.get(column))))).size;
}

/** Whether most rows have words in this column. Dates and times do not count, since they name nothing. */
export function isTextColumn(rows: Row[], column: string): boolean {
  const isText = (value: Value | undefined) =>
    typeof value === 'string' &&
    printedNumberOf(value) === undefined &&
    !/^\d{2,4}[-/:.]\d\d?[-/:.]\d|\d:\d\d/.test(value);
  return !isBookkeeping(column) && 2 * rows.filter((row) => isText(row.get(column))).length > rows.length;
}

/** `mayBeData` is false for a file that is known to hold metrics. `isList` is true for JSON, false for a table. */
export function shapeOf(rows: Row[], { mayBeData, isList }: { mayBeData: boolean; isList: boolean }): Shape {
  const columns = columnsOf(rows);
  const texts = columns.filter((column) => isTextColumn(rows, column));
  const numbers = columns.filter((column) => rows.some((row) => printedNumberOf(row.get(column)) !== undefined));
  const counter = counterAmong(numbers);

  const metric = columns.find((column) => texts.includes(column) && METRIC_COLUMN.test(column));
  const value = columns.find((column) => VALUE_COLUMN.test(column));
  const isIncidental = (column: string) =>
    counterAmong([column]) || isBookkeeping(column) || /time$|^column/i.test(column);
  const isLong = metric && value && numbers.every((column) => column === value || isIncidental(column));
  if (isLong && distinctCount(rows, [metric]) <= MOST_SUBJECTS) {
    // Of the other texts, those that tell apart the rows of one metric and step, such as a split.
    const key = counter ? [metric, counter] : [metric];
    const qualifiers = texts.filter((column) => distinctCount(rows, [...key, column]) > distinctCount(rows, key));
    return { kind: 'long', names: [...qualifiers.filter((column) => column !== value), metric], value, counter };
  }

  const benchmark = texts.find((column) => BENCHMARK_COLUMN.test(column));
  const subject = benchmark ?? texts.find((column) => SUBJECT_COLUMN.test(column));
  const isPerRow = (column: string) => distinctCount(rows, [column]) === rows.length;
  // Benchmark tools report how many iterations they timed, which is no counter.
  const isTimed = benchmark !== undefined && /^iterations$/i.test(counter ?? '');
  const isSeveralThings = subject !== undefined && rows.length > 1 && isPerRow(subject);
  if (counter && !isTimed && !isSeveralThings) {
    const steps = distinctCount(rows, [counter]);
    const isGroup = (column: string) =>
      distinctCount(rows, [column]) <= MOST_GROUPS && distinctCount(rows, [column, counter]) >= 1.5 * steps;
    const hasManyRowsAStep = rows.length > 20 * steps && columns.some((column) => DATA_COLUMN.test(column));
    return mayBeData && hasManyRowsAStep ? { kind: 'data' } : { kind: 'steps', counter, group: texts.find(isGroup) };
  }

  const hasDataColumn = columns.some((column) => DATA_COLUMN.test(column));
  if (mayBeData && hasDataColumn && !(benchmark && numbers.some(isMeasure)) && rows.length > 1) return { kind: 'data' };
  const name = subject ?? texts.find((column) => column === columns[0] && isPerRow(column));
  const isOneOfMany = rows.length > 1 ? name !== undefined && distinctCount(rows, [name]) > 1 : false;
  if (name && (isOneOfMany || (benchmark && (isList || rows.length > 1)))) {
    const most = benchmark && numbers.some(isMeasure) ? MOST_BENCHMARKS : MOST_SUBJECTS;
    return mayBeData && rows.length > most ? { kind: 'data' } : { kind: 'named', name };
  }
  const fold = numbers.find((column) => /^fold$/i.test(column));
  if (fold && rows.length > 1 && isPerRow(fold)) return { kind: 'folds', name: fold };
  const rising = risingColumn(rows, numbers);
  const isResult = numbers.some(isMeasure) || /^t$/i.test(rising ?? '') || rows.length <= MOST_UNEXPLAINED;
  return mayBeData && !isResult ? { kind: 'data' } : { kind: 'steps', counter: rising };
}

/** A first column that rises serves as the counter, as a time in seconds or a problem size does. */
function risingColumn(rows: Row[], [first, second]: string[]): string | undefined {
  if (first === undefined || second === undefined || rows.length < 3 || first !== [...rows[0]!.keys()][0])
    return undefined;
  const values = rows.map((row) => printedNumberOf(row.get(first))!);
  const rises = values.every((value, at) => at === 0 || value > values[at - 1]!);
  return rises && (!isMeasure(first) || /time|seconds/i.test(first)) ? first : undefined;
}
