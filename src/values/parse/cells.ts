import type { Value } from '../../snapshot/snapshot';
import { typedValue } from '../numbers';
import type { Table } from './table';

const WITH_COMMA = /^[-+\u2212]?(\d+|[1-9]\d{0,2}([. \u00a0\u202f']\d{3})+)(,\d+)?(e[-+]?\d+)?$/i;
const WITH_POINT = /^[-+\u2212]?(\d+|[1-9]\d{0,2}([, \u00a0\u202f']\d{3})+)(\.\d+)?(e[-+]?\d+)?$/i;
const SPACING = /[ \u00a0\u202f']/g;

/**
 * Returns what types a table's cells: undefined for an empty one, null for R's and Excel's `NA`. Whether `1,234` is
 * about one or about a thousand is decided from the table's other cells; where they do not tell, it stays text.
 */
export function cellReader(table: Table, note: (problem: string) => void): (cell: string) => Value | undefined {
  const sample = [...table.rows.slice(0, 200), ...table.rows.slice(-200)].flat();
  const commas = sample.some((cell) => WITH_COMMA.test(cell) && !WITH_POINT.test(cell));
  const points = sample.some((cell) => WITH_POINT.test(cell) && !WITH_COMMA.test(cell));
  // Programs that use a decimal point never put it between thousands, and those that write commas use `;`.
  const commaIsDecimal = commas !== points ? commas : !commas && table.delimiter === ';' ? true : undefined;
  const asComma = (cell: string) => typedValue(cell.replace(SPACING, '').replaceAll('.', '').replace(',', '.'));
  const asPoint = (cell: string) => typedValue(cell.replace(SPACING, '').replaceAll(',', ''));
  let noted = false;
  const ambiguous = (cell: string) => {
    if (!noted) note(`"${cell}" may have a decimal or a thousands separator, and was kept as text`);
    noted = true;
    return cell;
  };
  return (cell) => {
    if (cell === '') return undefined;
    if (/^(NA|#?N\/A|<NA>)$/.test(cell)) return null;
    if (!commas && !/[, \u00a0\u202f']/.test(cell)) return typedValue(cell);
    const [comma, point] = [WITH_COMMA.test(cell), WITH_POINT.test(cell)];
    if (comma !== point) return comma ? (cell.includes(',') ? asComma(cell) : cell) : asPoint(cell);
    if (!comma) return typedValue(cell);
    if (cell.includes('.')) return commas && !points && table.delimiter !== ',' ? ambiguous(cell) : asPoint(cell);
    if (!cell.includes(',')) return asPoint(cell);
    return commaIsDecimal === undefined ? ambiguous(cell) : commaIsDecimal ? asComma(cell) : asPoint(cell);
  };
}
