import { printedNumberOf } from '../numbers';
import { splitNamed } from '../printed/keys';
import { counterAmong, isBookkeeping, isCounter, isMeasure, isUnmistakableMeasure } from '../vocabulary';
import { cellsByColumn, distinctCount, isText, type Row, textColumns } from './rows';

/**
 * - `long`: each row has a metric's name and its value, as in `step,metric,value`.
 * - `named`: each row is a thing with a name, such as a benchmark or a model.
 * - `folds`: each row is one fold of a cross-validation, one seed or one class.
 * - `steps`: each row is a moment of one run, or of one `group` within it such as train and val.
 * - `data`: predictions, a data set or the like.
 */
export type Shape =
  | { kind: 'long'; names: string[]; value: string; counter?: string }
  | { kind: 'named' | 'folds'; name: string }
  | { kind: 'steps'; counter?: string; group?: string }
  | { kind: 'data' };

export interface Origin {
  /** False for a file that is known to hold metrics. */
  mayBeData: boolean;
  /** True for a list in JSON, false for a table. */
  isList: boolean;
}

/** Rows, with their columns sorted by what they hold. */
interface Survey extends Origin {
  rows: Row[];
  columns: string[];
  texts: string[];
  numbers: string[];
  counter: string | undefined;
  /** The column that names a benchmark. */
  benchmark: string | undefined;
  /** The column that names a benchmark, a model or the like. */
  subject: string | undefined;
}

const METRIC_COLUMN = /^(metrics?([_ ]name)?|name|key|tag|variable|measure|statistic|param(eter)?s?|setting)$/i;
const VALUE_COLUMN = /^((metric[_ ])?value|val|score|result)$/i;
const BENCHMARK_COLUMN = /^((job|test|bench|benchmark|case)[_ ]?)?name$|^(benchmark|command|test|case|expression)$/i;
const SUBJECT_COLUMN = /^(model|method|algo(rithm)?|variant|system|task|dataset|split|class|scenario)([_ ]name)?$/i;
const FOLD_COLUMN = /^(fold|seed|class)$/i;
const TIME_OR_UNNAMED_COLUMN = /time$|^column/i;
const DATA_COLUMNS = [
  /^(.*[_ ])?(preds?|predictions?|predicted|y_?(true|pred|hat)|target|actual|truth)$/i,
  /^(.*[_ ])?(text|sentence|prompt|question|answer|image|bbox)$/i,
  /^((sample|image|row|example|user|item|doc)[_ ]?)?(id|idx)$|^(true[_ ])?labels?$|^file_?name$/i,
];
const ID_COLUMN = /[a-z]I[dD]$|[_ ]id$/;

/** A longer list of things is a data set, unless its rows are benchmarks. */
const MOST_SUBJECTS = 100;
const MOST_BENCHMARKS = 1000;
/** A longer table without a counter, a name or a measure is data. */
const MOST_UNEXPLAINED = 10;
const MOST_GROUPS = 12;
/** With this many rows to a step on average, the steps are shared by several groups. */
const LEAST_GROUPS_A_STEP = 1.5;
/** With more, the rows are predictions that were saved at each step. */
const MOST_ROWS_A_STEP = 20;

/** The first shape that fits counts. */
export function shapeOf(rows: Row[], origin: Origin): Shape {
  const table = survey(rows, origin);
  return asLong(table) ?? asCounted(table) ?? asData(table) ?? asNamed(table) ?? asFolds(table) ?? asUncounted(table);
}

function survey(rows: Row[], origin: Origin): Survey {
  const cells = cellsByColumn(rows);
  const columns = [...cells.keys()];
  const texts = textColumns(rows, cells);
  const numbers = columns.filter((column) => cells.get(column)!.some((value) => printedNumberOf(value) !== undefined));
  const benchmark = texts.find((column) => BENCHMARK_COLUMN.test(column));
  const subjects = texts.filter((column) => SUBJECT_COLUMN.test(column));
  const subject = benchmark ?? subjects.find((column) => distinctCount(rows, [column]) > 1) ?? subjects[0];
  return { ...origin, rows, columns, texts, numbers, counter: counterAmong(numbers), benchmark, subject };
}

function asLong({ rows, columns, texts, numbers, counter }: Survey): Shape | undefined {
  const metric = texts.find((column) => METRIC_COLUMN.test(column));
  const value = columns.find((column) => VALUE_COLUMN.test(column));
  if (!metric || !value || distinctCount(rows, [metric]) > MOST_SUBJECTS) return undefined;
  const isIncidental = (column: string) =>
    isCounter(column) || isBookkeeping(column) || TIME_OR_UNNAMED_COLUMN.test(column);
  if (!numbers.every((column) => column === value || isIncidental(column))) return undefined;

  // Of the other texts, those that tell apart the rows of one metric and step, such as a split.
  const key = counter ? [metric, counter] : [metric];
  const tellsApart = (column: string) => distinctCount(rows, [...key, column]) > distinctCount(rows, key);
  const qualifiers = texts.filter((column) => column !== value && tellsApart(column));
  return { kind: 'long', names: [...qualifiers, metric], value, counter };
}

function asCounted(table: Survey): Shape | undefined {
  const { rows, texts, counter, benchmark, subject, mayBeData } = table;
  if (counter === undefined) return undefined;
  // Benchmark tools report how many iterations they timed, which is no counter.
  if (benchmark !== undefined && /^iterations$/i.test(counter)) return undefined;
  if (subject !== undefined && differsInEachRow(rows, subject)) return undefined;

  const steps = distinctCount(rows, [counter]);
  if (mayBeData && rows.length > MOST_ROWS_A_STEP * steps && hasDataColumn(table)) return { kind: 'data' };
  const sharesSteps = (column: string) =>
    distinctCount(rows, [column]) <= MOST_GROUPS &&
    distinctCount(rows, [column, counter]) >= LEAST_GROUPS_A_STEP * steps;
  const namesSplits = (column: string) =>
    rows.every((row) => !row.has(column) || splitNamed(String(row.get(column)))) && distinctCount(rows, [column]) > 1;
  return { kind: 'steps', counter, group: texts.find(sharesSteps) ?? texts.find(namesSplits) };
}

function asData(table: Survey): Shape | undefined {
  const isData = table.mayBeData && table.rows.length > 1 && hasDataColumn(table) && !hasBenchmarks(table);
  return isData ? { kind: 'data' } : undefined;
}

function asNamed(table: Survey): Shape | undefined {
  const { rows, benchmark, subject, isList, mayBeData } = table;
  const name = subject ?? labelColumn(table);
  if (name === undefined) return undefined;
  const isBenchmarkList = benchmark !== undefined && (isList || rows.length > 1);
  if (!isBenchmarkList && distinctCount(rows, [name]) < 2) return undefined;
  const most = hasBenchmarks(table) ? MOST_BENCHMARKS : MOST_SUBJECTS;
  return mayBeData && rows.length > most ? { kind: 'data' } : { kind: 'named', name };
}

function asFolds({ rows, numbers }: Survey): Shape | undefined {
  const name = numbers.find((column) => FOLD_COLUMN.test(column) && differsInEachRow(rows, column));
  return name === undefined || rows.length > MOST_SUBJECTS ? undefined : { kind: 'folds', name };
}

/** Rows without a counter are steps if they are few, or if something shows that they follow the course of a run. */
function asUncounted({ rows, numbers, mayBeData }: Survey): Shape {
  const rising = risingColumn(rows, numbers);
  const isCourse = rising !== undefined && !ID_COLUMN.test(rising) && (numbers.some(isMeasure) || /^t$/i.test(rising));
  const isResult = rows.length <= MOST_UNEXPLAINED || isCourse || numbers.some(isUnmistakableMeasure);
  return mayBeData && !isResult ? { kind: 'data' } : { kind: 'steps', counter: rising };
}

/** A first column that labels the rows. Labels may be partly numbers, as classes are in `0`, `1`, `macro avg`. */
function labelColumn({ rows, columns: [first], texts, numbers }: Survey): string | undefined {
  if (first === undefined || !differsInEachRow(rows, first)) return undefined;
  const isMixed = numbers.includes(first) && !isMeasure(first) && rows.some((row) => isText(row.get(first)));
  return texts.includes(first) || isMixed ? first : undefined;
}

/** A first column that rises serves as the counter, as a time in seconds or a problem size does. */
function risingColumn(rows: Row[], [first, second]: string[]): string | undefined {
  if (first === undefined || second === undefined || rows.length < 3) return undefined;
  if (first !== [...rows[0]!.keys()][0]) return undefined;
  const values = rows.map((row) => printedNumberOf(row.get(first))!);
  const rises = values.every((value, at) => at === 0 || value > values[at - 1]!);
  return rises && (!isMeasure(first) || /time|seconds/i.test(first)) ? first : undefined;
}

function differsInEachRow(rows: Row[], column: string): boolean {
  return rows.length > 1 && distinctCount(rows, [column]) === rows.length;
}

function hasDataColumn({ columns }: Survey): boolean {
  return columns.some((column) => DATA_COLUMNS.some((pattern) => pattern.test(column)));
}

function hasBenchmarks({ benchmark, numbers }: Survey): boolean {
  return benchmark !== undefined && numbers.some(isMeasure);
}
