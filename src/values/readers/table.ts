import type { Value } from '../../snapshot/snapshot';
import { numberOf } from '../numbers';
import { cellReader } from '../parse/cells';
import { parseTable, type Table } from '../parse/table';
import { NotValuesError, type Reader, Reading } from '../reading';
import { readRows } from '../shapes/read-rows';
import { isUnnamed, type Row } from '../shapes/rows';
import { rowsText } from './text';

const MOST_PAIRS = 100;

/** CSV, TSV, and columns with spaces between them. */
export const readTable: Reader = async (request) => {
  const { role, trust, note } = request;
  const { text, isSampled, tailLines, appendedLines } = await rowsText(request);
  const table = await parseTable(text, note);
  const read = cellReader(table, note);
  const reading = new Reading();
  reading.isSampled = isSampled;

  if (isNamesAndValues(table) && (trust === 'named' || table.rows.length <= MOST_PAIRS)) {
    const pairs = new Map(table.rows.map(([name, cell]) => [name!, read(cell!) ?? null]));
    for (const [name, value] of pairs) reading.set(role, name, value);
    return reading;
  }
  if (!table.hasHeader) throw new NotValuesError('it has no header row that names the columns');
  if (table.rows.length === 0) throw new NotValuesError('it has no complete row below the header');
  const rows = table.rows.slice(-(tailLines ?? 0)).map((cells) => {
    const row: Row = new Map();
    for (const [at, cell] of cells.entries()) if (cell !== '') row.set(table.columns[at]!, read(cell)!);
    return row;
  });
  if (role === 'params') {
    for (const [key, value] of lastValues(rows)) reading.set(role, key, value);
    return reading;
  }
  const place = { prefix: '', isList: false, earlier: rows.length - (appendedLines ?? rows.length) };
  const shape = readRows(rows, place, request, reading);
  if (shape === 'steps' || shape === 'folds') {
    reading.former = [...lastValues(rows)].map(([key, value]) => ({ key, value, depth: 0 }));
  }
  return reading;
};

/** Two columns, as in `metric,value` or in what pandas writes for a Series. */
function isNamesAndValues({ columns, rows, hasHeader }: Table): boolean {
  if (columns.length !== 2 || rows.some(([name]) => numberOf(name) !== undefined)) return false;
  const [names, values] = columns as [string, string];
  const isNames = /^(metrics?|name|key|param(eter)?s?|measure|setting|column 1)$/i.test(names);
  return !hasHeader || (isNames && /^(value|val|score|result|0|x)$/i.test(values));
}

function lastValues(rows: Row[]): Map<string, Value> {
  const last = new Map<string, Value>();
  for (const row of rows) {
    for (const [column, value] of row) if (value !== null || !last.has(column)) last.set(column, value);
  }
  return new Map([...last].filter(([column]) => !isUnnamed(column)));
}
