import type { Snapshot, Value } from '../snapshot/snapshot';
import { numberOf } from '../values/numbers';
import { fieldOf } from './columns';

/** A header of the given full keys and a row for each snapshot, each ending in a newline. */
export async function toCsv(snapshots: Snapshot[], columns: string[]): Promise<string> {
  const { default: papa } = await import('papaparse');
  const rows = [columns, ...snapshots.map((snapshot) => columns.map((key) => fieldOf(snapshot, key)))];
  const quotes = (cell: string) => /[;\t]/.test(cell) || (cell === '' && columns.length === 1);
  const cells = rows.map((row) => row.map(cellOf));
  return `${papa.unparse(cells, { newline: '\n', quotes })}\n`;
}

/** Text that a spreadsheet would run as a formula gets a leading apostrophe. */
function cellOf(value: Value | undefined): string {
  const text = String(value ?? '');
  return /^(\s*[-=+@＝＋－＠]|[\t\r])/.test(text) && numberOf(text) === undefined ? `'${text}` : text;
}
