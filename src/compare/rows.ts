import type { Table } from '../values/parse/table';

/** Which rows of two tables correspond, by their positions. */
export interface Alignment {
  pairs: [before: number, after: number][];
  removed: number[];
  added: number[];
  /** The column that identified the rows, if one did. */
  key?: string;
  moved: boolean;
}

/** By the first column where it holds unique names or whole numbers that the tables mostly share; else by position. */
export function alignRows(before: Table, after: Table): Alignment {
  const byKey = pairsByKey(before, after);
  const pairs = byKey ?? pairsByPosition(before.rows, after.rows);
  const unpaired = (table: Table, side: 0 | 1) => {
    const paired = new Set(pairs.map((pair) => pair[side]));
    return [...table.rows.keys()].filter((at) => !paired.has(at));
  };
  const moved = pairs.some(([row], at) => at > 0 && row < pairs[at - 1]![0]);
  return { pairs, removed: unpaired(before, 0), added: unpaired(after, 1), key: byKey && after.columns[0], moved };
}

function pairsByKey(before: Table, after: Table): Alignment['pairs'] | undefined {
  if (!after.hasHeader || after.columns.length < 2 || before.columns[0] !== after.columns[0]) return undefined;
  const [old, current] = [keysOf(before), keysOf(after)];
  if (!old || !current) return undefined;
  const pairs = [...current].flatMap(([key, at]): Alignment['pairs'] => (old.has(key) ? [[old.get(key)!, at]] : []));
  // Tables of one length whose rows stayed in place may hold a measured number in that column.
  const inPlace = old.size === current.size && pairs.length < old.size && pairs.every(([a, b]) => a === b);
  return pairs.length * 2 > Math.min(old.size, current.size) && !inPlace ? pairs : undefined;
}

function keysOf({ rows }: Table): Map<string, number> | undefined {
  if (rows.some(([key]) => /^-?\d*[.,]\d+(e[-+]?\d+)?$/i.test(key!))) return undefined;
  const keys = new Map(rows.map(([key], at) => [key!, at]));
  return keys.size === rows.length ? keys : undefined;
}

/** Equal rows at the end pair up first, so that one inserted row does not change all below it. */
function pairsByPosition(before: string[][], after: string[][]): Alignment['pairs'] {
  const shared = Math.min(before.length, after.length);
  let ending = 0;
  while (ending < shared && before.at(-1 - ending)!.join('\0') === after.at(-1 - ending)!.join('\0')) ending++;
  return Array.from({ length: shared }, (_, at) =>
    at < shared - ending ? [at, at] : [before.length - shared + at, after.length - shared + at],
  );
}
