export interface Column {
  title: string;
  /** Escaped already. */
  cells: string[];
  isNumeric?: boolean;
  /** Columns that have one are left out for lack of room, the highest first. */
  rank?: number;
  paint?(text: string): string;
}

const GAP = '  ';
/** The last column is cut to fit, but not below this. */
const NARROWEST_LAST = 16;

/** Returns the lines, the first being the titles, and the titles of the columns that had no room. */
export async function layOut(
  columns: Column[],
  width: number | undefined,
): Promise<{ lines: string[]; dropped: string[] }> {
  const isPlain = columns.every(({ title, cells }) => !/[^ -~]/.test(title + cells.join('')));
  const measure = isPlain ? (text: string) => text.length : (await import('string-width')).default;
  const sized = columns.map((column) => ({
    ...column,
    size: column.cells.reduce((widest, cell) => Math.max(widest, measure(cell)), measure(column.title)),
  }));
  const dropped: string[] = [];
  const total = () => sized.reduce((sum, { size }) => sum + size + GAP.length, -GAP.length);
  const last = sized.at(-1)!;
  const spare = last.isNumeric ? 0 : Math.max(0, last.size - NARROWEST_LAST);
  for (const column of sized.filter(({ rank }) => rank !== undefined).sort((a, b) => b.rank! - a.rank!)) {
    if (width && total() - spare > width) dropped.push(sized.splice(sized.indexOf(column), 1)[0]!.title);
  }
  if (width && total() > width && !last.isNumeric) last.size = Math.max(4, last.size - (total() - width));

  const fit = (text: string, { size, isNumeric }: (typeof sized)[number]) => {
    let shown = text;
    if (measure(shown) > size) {
      const characters = [...text].slice(0, size);
      while (measure(characters.join('')) >= size) characters.pop();
      shown = `${characters.join('')}…`;
    }
    const padding = ' '.repeat(Math.max(0, size - (shown === text ? measure(shown) : size)));
    return isNumeric ? padding + shown : shown + padding;
  };
  const line = (cell: (column: (typeof sized)[number]) => string) => sized.map(cell).join(GAP).trimEnd();
  const rows = last.cells.map((_, row) => line((column) => (column.paint ?? String)(fit(column.cells[row]!, column))));
  return { lines: [line((column) => fit(column.title, column)), ...rows], dropped };
}
