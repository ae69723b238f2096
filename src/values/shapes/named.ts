import { addToGroup } from '../../base/groups';
import type { Value } from '../../snapshot/snapshot';
import { joinKey, type Reading } from '../reading';
import { isMeasure } from '../vocabulary';
import { cellsByColumn, columnsOf, distinctCount, isUnnamed, type Row, textColumns } from './rows';
import { isSetting, settingName, setValue } from './settings';

const REPETITION = /^(rep|repeat|repetition|trial|run|iter|iteration)s?([_ ]?(index|id|number))?$/i;
/** Trying a column takes a pass over the rows. */
const MOST_CANDIDATES = 50;

/** Keys each row's values by its name, so that they do not depend on the order of the rows. */
export function readNamed(rows: Row[], nameColumn: string, prefix: string, reading: Reading): void {
  const byName = new Map<string, Row[]>();
  for (const row of rows) addToGroup(byName, String(row.get(nameColumn) ?? 'unnamed'), row);
  for (const [name, namesakes] of byName) {
    const variants = variantColumns(namesakes);
    const byLabel = new Map<string, Row[]>();
    for (const row of namesakes) {
      const settings = variants
        .filter((column) => row.has(column))
        .map((column) => `${settingName(column)}=${row.get(column)}`);
      addToGroup(byLabel, settings.length > 0 ? `${name}[${settings.join(',')}]` : name, row);
    }
    for (const [label, repetitions] of byLabel) {
      for (const [column, cells] of cellsByColumn(repetitions)) {
        if (column === nameColumn || variants.includes(column) || isUnnamed(column)) continue;
        const value = summaryOf(cells);
        if (value !== null) setValue(reading, joinKey(prefix, `${label}.${column}`), value);
      }
    }
  }
}

/** The mean over the folds, seeds or classes gets the plain key, and each row's own value a key such as `fold1.accuracy`. */
export function readFolds(rows: Row[], foldColumn: string, prefix: string, reading: Reading): void {
  for (const [column, cells] of cellsByColumn(rows)) {
    if (column !== foldColumn && !isUnnamed(column)) setValue(reading, joinKey(prefix, column), summaryOf(cells));
  }
  readNamed(
    rows.map((row) => new Map(row).set(foldColumn, `${foldColumn.toLowerCase()}${row.get(foldColumn)}`)),
    foldColumn,
    prefix,
    reading,
  );
}

/** The settings that tell rows of one name apart, as in a benchmark that ran at several sizes. */
function variantColumns(rows: Row[]): string[] {
  const columns = columnsOf(rows).filter((column) => !REPETITION.test(column));
  const firstMeasure = columns.findIndex(isMeasure);
  const leading = columns.slice(0, firstMeasure < 0 ? -1 : firstMeasure);
  const candidates = [
    ...columns.filter(isSetting),
    ...textColumns(rows).filter((column) => !REPETITION.test(column)),
    ...leading,
  ];
  const chosen: string[] = [];
  let variants = 1;
  for (const column of [...new Set(candidates)].slice(0, MOST_CANDIDATES)) {
    if (variants === rows.length) break;
    const withColumn = distinctCount(rows, [...chosen, column]);
    if (withColumn > variants) chosen.push(column);
    variants = withColumn;
  }
  return chosen;
}

/** Repetitions of one benchmark give their mean. */
function summaryOf(values: Value[]): Value {
  const numbers = values.filter((value) => typeof value === 'number');
  if (new Set(numbers).size < 2) return values.findLast((value) => value !== null) ?? null;
  return numbers.reduce((sum, number) => sum + number, 0) / numbers.length;
}
