import { causeOf } from '../../values/formats';
import { cellReader } from '../../values/parse/cells';
import { parseTable } from '../../values/parse/table';
import { type ContentDiff, Malformed } from '../result';
import { deltaOf, type Tolerance, valuesAreClose } from '../tolerance';
import { compareGrids } from './grids';

/** The parsers' remarks are about reading values. Here, the lines that they skip are compared separately. */
const ignoreRemark = () => {};

/** Compares CSV or TSV by column and row. Delimiters, quoting, padding and the spelling of numbers are formatting. */
export async function compareCsv(beforeText: string, afterText: string, tolerance: Tolerance): Promise<ContentDiff> {
  const [before, after] = [await parse(beforeText), await parse(afterText)];
  const [readBefore, readAfter] = [cellReader(before, ignoreRemark), cellReader(after, ignoreRemark)];
  const { lines, details } = compareGrids(before, after, (oldCell, newCell) => {
    const [a, b] = [readBefore(oldCell), readAfter(newCell)];
    return valuesAreClose(a, b, tolerance) ? 'same' : { delta: deltaOf(a, b) };
  });
  if (JSON.stringify(before.skipped) !== JSON.stringify(after.skipped)) {
    lines.push('Lines outside the table differ: titles, comments or incomplete rows. See them with --text.');
  }
  return { format: 'csv', same: lines.length === 0, lines, details };
}

async function parse(text: string) {
  const table = await parseTable(text, ignoreRemark).catch((error) => {
    throw new Malformed(causeOf(error));
  });
  if (table.skipped.length > Math.max(10, table.rows.length)) throw new Malformed('its rows differ in length');
  return { ...table, separator: table.delimiter === ',' ? ', ' : '; ' };
}
