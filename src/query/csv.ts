import type { Value } from '../snapshot/snapshot';
import { numberOf } from '../values/numbers';

/** The rows, the first being the header, each ending in a newline. */
export async function toCsv(rows: (Value | undefined)[][]): Promise<string> {
  const { default: papa } = await import('papaparse');
  // Spreadsheets may also split at semicolons and tabs. In a table of one column, an empty cell would be a blank line.
  const quotes = (cell: string) => /[;\t]/.test(cell) || (cell === '' && rows[0]!.length === 1);
  const cells = rows.map((row) => row.map(cellOf));
  return `${papa.unparse(cells, { newline: '\n', quotes })}\n`;
}

/** Text that a spreadsheet would run as a formula gets a leading apostrophe. */
function cellOf(value: Value | undefined): string {
  const text = String(value ?? '');
  return /^(\s*[-=+@＝＋－＠]|[\t\r])/.test(text) && numberOf(text) === undefined ? `'${text}` : text;
}
