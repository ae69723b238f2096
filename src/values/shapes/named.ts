import { addToGroup } from '../../base/groups';
import type { Value } from '../../snapshot/snapshot';
import { joinKey, type Reading } from '../reading';
import { isMeasure } from '../vocabulary';
import { columnsOf, distinctCount, isTextColumn, type Row } from './rows';
import { isSetting, settingName, setValue } from './settings';

const REPETITION = /^(rep|repeat|repetition|trial|run|iter|iteration)s?([_ ]?(index|id|number))?$/i;

/** Keys each row's values by its name, so that they do not depend on the order of the rows. */
export function readNamed(rows: Row[], nameColumn: string, prefix: string, reading: Reading): void {
  const byName = new Map<string, Row[]>();
  for (const row of rows) addToGroup(byName, String(row.get(nameColumn) ?? 'unnamed'), row);
  for (const [name, namesakes] of byName) {
    const variants = variantColumns(namesakes);
    const byLabel = new Map<string, Row[]>();
    for (const row of namesakes) {
      const settings = variants.map((column) => `${settingName(column)}=${row.get(column)}`);
      addToGroup(byLabel, settings.length > 0 ? `${name}[${settings.join(',')}]` : name, row);
    }
    for (const [label, repetitions] of byLabel) {
      for (const column of columnsOf(repetitions)) {
        if (column === nameColumn || variants.includes(column) || /^column \d+$/.test(column)) continue;
        const value = summaryOf(repetitions.map((row) => row.get(column) ?? null));
        if (value !== null) setValue(reading, joinKey(prefix, `${label}.${column}`), value);
      }
    }
  }
}

/** The mean over the folds gets the plain key, and each fold's own value a key such as `fold1.accuracy`. */
export function readFolds(rows: Row[], foldColumn: string, prefix: string, reading: Reading): void {
  for (const column of columnsOf(rows).filter((name) => name !== foldColumn && !/^column \d+$/.test(name))) {
    setValue(reading, joinKey(prefix, column), summaryOf(rows.map((row) => row.get(column) ?? null)));
  }
  readNamed(
    rows.map((row) => new Map(row).set(foldColumn, `fold${row.get(foldColumn)}`)),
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
    ...columns.filter((column) => isTextColumn(rows, column)),
    ...leading,
  ];
  const chosen: string[] = [];
  for (const column of candidates) {
    if (distinctCount(rows, [...chosen, column]) > distinctCount(rows, chosen)) chosen.push(column);
  }
  return chosen;
}

/** Repetitions of one benchmark give their mean. */
function summaryOf(values: Value[]): Value {
  const numbers = values.filter((value) => typeof value === 'number');
  if (new Set(numbers).size < 2) return values.findLast((value) => value !== null) ?? null;
  return numbers.reduce((sum, number) => sum + number, 0) / numbers.length;
}
