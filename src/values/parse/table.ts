import { numberOf } from '../numbers';

export interface Table {
  /** Unique. A column without a name is `column N`. */
  columns: string[];
  /** Trimmed cells, as many as there are columns. */
  rows: string[][];
  delimiter: string;
  hasHeader: boolean;
  /** What the text holds besides: titles, comments, and rows that do not fit. */
  skipped: string[];
}

const DELIMITERS = ['\t', ';', ',', '|', ' '];
const SAMPLE_ROWS = 60;

/** Reads CSV and TSV as programs and spreadsheets write them, finding the delimiter and the header. */
export async function parseTable(whole: string, note: (problem: string) => void): Promise<Table> {
  const { default: papa } = await import('papaparse');
  const split = (text: string, delimiter: string, preview = 0) => {
    const { data, errors } = papa.parse<string[]>(text, { delimiter, newline: '\n', preview });
    const rows = data.map((row) => row.map((cell) => cell.trim()));
    return { errors, rows: rows.map((row) => (delimiter === ' ' ? row.filter(Boolean) : row)).filter(isFilled) };
  };
  const [declaration = '', declared] = /^"?sep=([,;\t|])"?\n/i.exec(whole) ?? [];
  const text = whole.slice(declaration.length);
  const sample = text.slice(0, 1 << 18);
  const delimiter = declared ?? likeliest((candidate) => split(sample, candidate, SAMPLE_ROWS).rows);
  const { rows: lines, errors } = split(text, delimiter);
  const unclosed = errors.length > 0 && /\n./.test(lines.at(-1)?.at(-1) ?? '');
  if (unclosed || errors.some(({ code }) => code === 'InvalidQuotes')) {
    throw new Error(`a quote in row ${(errors[0]!.row ?? 0) + 1} is not closed properly`);
  }

  const start = headerPosition(lines.slice(0, SAMPLE_ROWS));
  const first = lines[start] ?? [];
  const hasHeader = isHeader(first, lines[start + 1]);
  const body = lines.slice(start + Number(hasHeader));
  const skipped = lines.slice(0, start);
  // R leaves the column of row names out of the header.
  const shifted = body.length > 0 && body.slice(0, 5).every((row) => row.length === first.length + 1 && row.at(-1));
  const header = hasHeader ? [...(shifted ? [''] : []), ...first.with(0, first[0]!.replace(/^#\s*/, ''))] : first;
  const used = [header, ...body].reduce((most, row) => Math.max(most, row.findLastIndex(Boolean) + 1), 0);
  const width = Math.min(header.length, used);
  if (body.length > 0 && !text.endsWith('\n') && (errors.length > 0 || isCutOff(body.at(-1)!, body.at(-2), width))) {
    skipped.push(body.pop()!);
    note('the last line is cut off, and was not read');
  }

  const placesIn = (names: string[]) =>
    header.slice(0, width).map((name, at) => (shifted && at === 0 ? 0 : names.indexOf(name) + Number(shifted)));
  const rows: string[][] = [];
  let misfits = 0;
  /** After a header that names the same columns in another order: for each column, where its cells are now. */
  let order: number[] | undefined;
  for (const row of body) {
    const isComment = row[0]!.startsWith('#') && row.length !== header.length;
    const repeatsHeader = hasHeader && row.length === first.length && first.every((name) => row.includes(name));
    if (repeatsHeader) order = row.every((name, at) => name === first[at]) ? undefined : placesIn(row);
    const fits = row.length >= width && !isFilled(row.slice(width));
    if (fits && !isComment && !repeatsHeader) rows.push(order?.map((at) => row[at] ?? '') ?? row.slice(0, width));
    else skipped.push(row);
    if (!fits && !isComment) misfits++;
  }
  if (misfits > 0) note(`rows that do not have the header's ${width} columns were not read (${misfits})`);
  const columns = uniqueNames(header.slice(0, width).map((name, at) => (hasHeader && name) || `column ${at + 1}`));
  return { columns, rows, delimiter, hasHeader, skipped: skipped.map((row) => row.join(delimiter)) };
}

function isFilled(row: string[]): boolean {
  return row.some((cell) => cell !== '');
}

/** The delimiter that splits most rows alike. Ties go to the rarer character: in `1;0,5` the comma is a decimal one. */
function likeliest(rowsWith: (delimiter: string) => string[][]): string {
  let best = { delimiter: ',', alike: 0 };
  for (const delimiter of DELIMITERS) {
    const rows = rowsWith(delimiter);
    const { width, alike } = commonWidth(rows);
    const spacesFit = best.alike === 0 && rows.at(-1)?.some(isNumeric);
    if (width > 1 && alike > best.alike && (delimiter !== ' ' || spacesFit)) best = { delimiter, alike };
  }
  return best.delimiter;
}

function commonWidth(rows: string[][]): { width: number; alike: number } {
  const counts = new Map<number, number>();
  const plain = rows.filter((row) => !row[0]!.startsWith('#'));
  for (const { length } of plain) counts.set(length, (counts.get(length) ?? 0) + 1);
  const [width = 0, alike = 0] = [...counts].sort((a, b) => b[1] - a[1] || b[0] - a[0])[0] ?? [];
  return { width, alike };
}

/** Passes over titles and comments: of the rows above the first numbers, the header is the first that fills most cells. */
function headerPosition(rows: string[][]): number {
  const { width } = commonWidth(rows);
  const filled = (row: string[]) => Math.min(width, row.filter(Boolean).length);
  const data = rows.findIndex((row) => filled(row) >= Math.min(2, width) && row.length >= width && row.some(isNumeric));
  const above = rows.slice(0, data < 0 ? Math.max(1, rows.length - 1) : data);
  const candidates = above.filter((row, at) => !row[0]!.startsWith('#') || (at === data - 1 && row.length === width));
  const most = Math.max(0, ...candidates.map(filled));
  const header = candidates.find((row) => filled(row) === most);
  const onlyTitles = data >= 0 && (!header || (most === 1 && width > 2 && header.length < width));
  return onlyTitles ? data : Math.max(0, rows.indexOf(header!));
}

/** A header has no numbers, or has a name above a number: `epoch,0.5,0.9`. */
function isHeader(row: string[], below: string[] = []): boolean {
  if (row.length === 0) return false;
  return (
    !row.some(isNumeric) ||
    row.some((cell, at) => /^\p{L}{3}/u.test(cell) && !isNumeric(cell) && isNumeric(below[at] ?? ''))
  );
}

function isNumeric(cell: string): boolean {
  return numberOf(cell.replace(',', '.').replace(/^\u2212/, '-')) !== undefined;
}

function isCutOff(row: string[], above: string[] | undefined, width: number): boolean {
  if (row.length < width) return true;
  return /^[-+]?([\d.,]+e[-+]?)?$/i.test(row[width - 1] ?? '0') && isNumeric(above?.[width - 1] ?? '');
}

function uniqueNames(names: string[]): string[] {
  const used = new Set<string>();
  return names.map((name, at) => {
    let unique = name;
    while (used.has(unique)) unique += `#${at + 1}`;
    used.add(unique);
    return unique;
  });
}
