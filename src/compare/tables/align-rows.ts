/** A table in memory, with every cell as text. */
export interface Grid {
  columns: string[];
  rows: string[][];
  hasHeader: boolean;
}

type RowPair = [before: number, after: number];

/** Which rows of two tables correspond. Rows are given by their positions. */
export interface Alignment {
  pairs: RowPair[];
  removed: number[];
  added: number[];
  /** The name of the column that identified the rows, if one did. */
  key?: string;
  /** Whether the paired rows are in another order. */
  moved: boolean;
}

const FRACTION = /^-?\d*[.,]\d+(e[-+]?\d+)?$/i;

/** Pairs rows by the first column if it serves as a key in both tables, and otherwise by position. */
export function alignRows(before: Grid, after: Grid): Alignment {
  const byKey = pairsByKey(before, after);
  const pairs = byKey ?? pairsByPosition(before.rows, after.rows);
  const oldRows = pairs.map(([row]) => row);
  const newRows = pairs.map(([, row]) => row);
  return {
    pairs,
    removed: unpaired(before, oldRows),
    added: unpaired(after, newRows),
    key: byKey ? after.columns[0] : undefined,
    moved: oldRows.some((row, at) => at > 0 && row < oldRows[at - 1]!),
  };
}

function unpaired({ rows }: Grid, pairedRows: number[]): number[] {
  const paired = new Set(pairedRows);
  return [...rows.keys()].filter((row) => !paired.has(row));
}

function pairsByKey(before: Grid, after: Grid): RowPair[] | undefined {
  if (!after.hasHeader || after.columns.length < 2 || before.columns[0] !== after.columns[0]) return undefined;
  const [old, current] = [rowsByKey(before), rowsByKey(after)];
  if (!old || !current) return undefined;
  const pairs: RowPair[] = [];
  for (const [key, row] of current) {
    if (old.has(key)) pairs.push([old.get(key)!, row]);
  }
  const mostAreShared = pairs.length * 2 > Math.min(old.size, current.size);
  // If the length is the same and no shared row has moved, the other "keys" are more likely values that changed.
  const changedInPlace = old.size === current.size && pairs.length < old.size && pairs.every(([a, b]) => a === b);
  return mostAreShared && !changedInPlace ? pairs : undefined;
}

/** Undefined if the first column is no key: if it repeats a value, or holds fractions, which are measurements. */
function rowsByKey({ rows }: Grid): Map<string, number> | undefined {
  if (rows.some(([key]) => FRACTION.test(key!))) return undefined;
  const positions = new Map(rows.map(([key], at) => [key!, at]));
  return positions.size === rows.length ? positions : undefined;
}

/** Equal rows at the end are paired first, so that one inserted row does not show as a change to all below it. */
function pairsByPosition(before: string[][], after: string[][]): RowPair[] {
  const shared = Math.min(before.length, after.length);
  const fromEnd = (rows: string[][], distance: number) => rows.at(-1 - distance)!.join('\0');
  let equalAtEnd = 0;
  while (equalAtEnd < shared && fromEnd(before, equalAtEnd) === fromEnd(after, equalAtEnd)) equalAtEnd++;
  return Array.from({ length: shared }, (_, at) =>
    at < shared - equalAtEnd ? [at, at] : [before.length - shared + at, after.length - shared + at],
  );
}
