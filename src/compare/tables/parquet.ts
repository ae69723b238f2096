import type { Content } from '../../base/content';
import { MiB } from '../../base/limits';
import { clip, count } from '../../base/text';
import { type ContentDiff, listSome, MAX_LISTED, Malformed } from '../result';
import type { Tolerance } from '../tolerance';
import { type ColumnChange, compareHeaders, countChange, describeColumns } from './columns';
import { type CellJudge, compareGrids } from './grids';
import { parquetJudge } from './parquet-cells';
import { openParquet, type ParquetColumn, type ParquetFile } from './parquet-file';

/** Tables up to this size are held in memory, which lets their rows be matched by a key. */
const MAX_IN_MEMORY = { values: 500_000, bytes: 16 * MiB, characters: 64 * MiB };

/** Compares Parquet files by column and row. Compression, encodings, row groups and the footer's notes are formatting. */
export async function compareParquet(
  beforeContent: Content | undefined,
  afterContent: Content | undefined,
  tolerance: Tolerance,
): Promise<ContentDiff> {
  const before = beforeContent && (await openParquet(beforeContent));
  const after = afterContent && (await openParquet(afterContent));
  if (!before || !after) return describeOne(before, after);

  const judge = parquetJudge(tolerance);
  const oldGrid = isSmall(before) && isSmall(after) ? await readGrid(before) : undefined;
  const newGrid = oldGrid && (await readGrid(after));
  const cells = oldGrid && newGrid ? compareGrids(oldGrid, newGrid, judge) : await compareInPlace(before, after, judge);
  const lines = [...changedTypes(before, after), ...cells.lines];
  return { format: 'parquet', same: lines.length === 0, lines, details: cells.details };
}

/** For a file that was added or removed. Only its footer is decoded. */
function describeOne(before: ParquetFile | undefined, after: ParquetFile | undefined): ContentDiff {
  const { rowCount, columns } = (after ?? before)!;
  const sign = after ? '+' : '-';
  const lines = [
    `Table: ${count(rowCount, 'row')}`,
    ...listSome([...columns], 'columns', ([name, { type }]) => `${sign} column ${clip(name)}: ${clip(type)}`),
  ];
  return {
    format: 'parquet',
    same: false,
    lines,
    details: { beforeRows: before?.rowCount, afterRows: after?.rowCount },
  };
}

function changedTypes(before: ParquetFile, after: ParquetFile): string[] {
  const changes = [...after.columns].flatMap(([name, { type }]) => {
    const oldType = before.columns.get(name)?.type ?? type;
    return oldType === type ? [] : `  column ${clip(name)}: ${clip(oldType)} -> ${clip(type)}`;
  });
  return listSome(changes, 'changed types', (line) => line);
}

function isSmall({ size }: ParquetFile): boolean {
  return size.values <= MAX_IN_MEMORY.values && size.bytes <= MAX_IN_MEMORY.bytes;
}

/** Undefined if the cells prove too long to hold: a file stores a repeated string only once. */
async function readGrid({ columns }: ParquetFile) {
  const rows: string[][] = [];
  let characters = 0;
  for (const column of columns.values()) {
    let row = 0;
    for await (const values of column.read()) {
      for (let at = 0; at < values.length; at++, row++) {
        const text = column.textOf(values[at]);
        characters += text.length;
        if (characters > MAX_IN_MEMORY.characters) return undefined;
        rows[row] ??= [];
        rows[row]!.push(text);
      }
    }
  }
  return { columns: [...columns.keys()], rows, hasHeader: true, separator: ', ' };
}

/** Compares each row with the row in the same place, holding one column of one row group of each file at a time. */
async function compareInPlace(before: ParquetFile, after: ParquetFile, judge: CellJudge) {
  const headers = compareHeaders([...before.columns.keys()], [...after.columns.keys()]);
  const sharedRows = Math.min(before.rowCount, after.rowCount);
  const columns: ColumnChange[] = [];
  for (const name of headers.shared) {
    const column = await compareColumn(name, before.columns.get(name)!, after.columns.get(name)!, sharedRows, judge);
    if (column.changedRows > 0) columns.push(column);
  }
  const addedRows = after.rowCount - sharedRows;
  const removedRows = before.rowCount - sharedRows;
  const lines = [...headers.lines];
  if (columns.length > 0) lines.push('The table is large, so rows are matched by position.');
  lines.push(...describeColumns(columns, sharedRows));
  if (removedRows > 0) lines.push(`- ${count(removedRows, 'row')} at the end`);
  if (addedRows > 0) lines.push(`+ ${count(addedRows, 'row')} at the end`);
  const counts = { beforeRows: before.rowCount, afterRows: after.rowCount, addedRows, removedRows };
  return { lines, details: { ...counts, ...headers.details, columns: columns.slice(0, MAX_LISTED) } };
}

async function compareColumn(
  name: string,
  before: ParquetColumn,
  after: ParquetColumn,
  rows: number,
  judge: CellJudge,
) {
  const column: ColumnChange = { column: clip(name), changedRows: 0, first: [] };
  const [old, current] = [new Cursor(before), new Cursor(after)];
  const sameType = before.type === after.type;
  for (let row = 1; row <= rows; row++) {
    while (old.needsGroup) await old.readGroup();
    while (current.needsGroup) await current.readGroup();
    const oldValue = old.take();
    const newValue = current.take();
    if (sameType && oldValue === newValue) continue;
    const [oldCell, newCell] = [before.textOf(oldValue), after.textOf(newValue)];
    const verdict = oldCell === newCell ? 'same' : judge(oldCell, newCell);
    if (verdict !== 'same') countChange(column, { row, before: oldCell, after: newCell, ...verdict });
  }
  return column;
}

/** Steps through a column's values. Two files need not cut their rows into the same groups. */
class Cursor {
  private readonly groups: AsyncGenerator<ArrayLike<unknown>>;
  private values: ArrayLike<unknown> = [];
  private taken = 0;

  constructor(column: ParquetColumn) {
    this.groups = column.read();
  }

  get needsGroup(): boolean {
    return this.taken === this.values.length;
  }

  async readGroup(): Promise<void> {
    const next = await this.groups.next();
    if (next.done) throw new Malformed('it has fewer rows than its footer says');
    this.values = next.value;
    this.taken = 0;
  }

  take(): unknown {
    return this.values[this.taken++];
  }
}
