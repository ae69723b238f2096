export interface Column {
  title: string;
  /** Escaped already. */
  cells: string[];
  isNumeric?: boolean;
  /** It is never cut, even as the last column. Nor is a numeric one. */
  isWhole?: boolean;
  /** A column with a rank may be left out for lack of room, the highest rank first. */
  rank?: number;
  paint?(text: string): string;
}

interface SizedColumn extends Column {
  /** Its width on the screen. */
  size: number;
}

type Measure = (text: string) => number;

const GAP = '  ';
/** The last column is cut to fit, but not below this. */
const NARROWEST_LAST = 16;

/** Returns the lines, the first being the titles, and the titles of the columns that had no room. */
export async function layOut(
  columns: Column[],
  width: number | undefined,
): Promise<{ lines: string[]; dropped: string[] }> {
  const isPlain = columns.every(({ title, cells }) => !/[^ -~±]/.test(title + cells.join('')));
  const measure = isPlain ? (text: string) => text.length : (await import('string-width')).default;
  const sized = columns.map((column) => ({
    ...column,
    size: column.cells.reduce((widest, cell) => Math.max(widest, measure(cell)), measure(column.title)),
  }));
  const dropped = width ? narrow(sized, width) : [];
  const line = (cell: (column: SizedColumn) => string) => sized.map(cell).join(GAP).trimEnd();
  const cellAt = (row: number, column: SizedColumn) => {
    const text = fit(column.cells[row]!, column, measure);
    return column.paint?.(text) ?? text;
  };
  const rows = sized[0]!.cells.map((_, row) => line((column) => cellAt(row, column)));
  return { lines: [line((column) => fit(column.title, column, measure)), ...rows], dropped };
}

/** Removes columns and shortens the last one until they fit. Returns the titles of those that it removed. */
function narrow(columns: SizedColumn[], width: number): string[] {
  const total = () => columns.reduce((sum, { size }) => sum + size + GAP.length, -GAP.length);
  const last = columns.at(-1)!;
  const cuttable = last.isNumeric || last.isWhole ? undefined : last;
  const spare = cuttable ? Math.max(0, cuttable.size - NARROWEST_LAST) : 0;
  const dropped: string[] = [];
  for (const column of columns.filter(({ rank }) => rank !== undefined).sort((a, b) => b.rank! - a.rank!)) {
    if (total() - spare <= width) break;
    columns.splice(columns.indexOf(column), 1);
    dropped.push(column.title);
  }
  if (cuttable && total() > width) cuttable.size = Math.max(4, cuttable.size - (total() - width));
  return dropped;
}

/** Pads the text to the column's width, or cuts it there. */
function fit(text: string, { size, isNumeric }: SizedColumn, measure: Measure): string {
  const room = size - measure(text);
  if (room >= 0) return isNumeric ? ' '.repeat(room) + text : text + ' '.repeat(room);
  const characters = [...text].slice(0, size);
  while (measure(characters.join('')) >= size) characters.pop();
  return `${characters.join('')}…`;
}
