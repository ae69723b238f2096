import type { Content } from '../base/content';
import { MiB } from '../base/limits';
import { flatten } from '../values/flatten';
import { formatOf } from '../values/formats';
import { numberOf } from '../values/numbers';
import { cellReader } from '../values/parse/cells';
import { parseJsonLines } from '../values/parse/documents';
import { readExcerpts } from '../values/parse/excerpts';
import { parseTable } from '../values/parse/table';
import { isSecret } from '../values/secrets';
import type { Curve } from './page-data';

/** A longer series is sampled in excerpts that add up to this. */
export const MAX_SERIES_BYTES = 4 * MiB;
const EXCERPTS = 32;
const MAX_COLUMNS = 24;
const COUNTERS = [/^(_|global[_ ]?)?steps?$/i, /^iter(ation)?s?$/i, /^epochs?$/i, /^(round|episode|generation)$/i];

/** A number or a hole for each row. */
type Columns = Map<string, (number | undefined)[]>;

/** A curve for each numeric column of a series. A table whose rows have no order, such as a data set, has none. */
export async function readCurves(content: Content, note: (problem: string) => void): Promise<Curve[]> {
  const text = (await readExcerpts(content, MAX_SERIES_BYTES, EXCERPTS, note)).join('');
  const columns = await (formatOf(content.path) === 'csv' ? tableColumns(text, note) : jsonColumns(text, note));
  const counter = counterOf(columns);
  if (counter === undefined && !/metric|histor|log|loss|curve|progress|train/i.test(content.path)) return [];
  const xs = counter === undefined ? undefined : columns.get(counter);
  const names = [...columns.keys()].filter((name) => name !== counter && !isCounter(name) && !isSecret(name, 0));
  if (names.length > MAX_COLUMNS) note(`only the first ${MAX_COLUMNS} of ${names.length} columns are plotted`);
  return names.slice(0, MAX_COLUMNS).flatMap((yName) => {
    const ys = columns.get(yName)!;
    const xOf = (row: number) => (xs ? xs[row] : row + 1);
    const rows = [...ys.keys()].filter((row) => Number.isFinite(xOf(row)) && Number.isFinite(ys[row]));
    rows.sort((a, b) => xOf(a)! - xOf(b)!);
    const points = { x: rows.map((row) => xOf(row)!), y: rows.map((row) => ys[row]!) };
    return rows.length > 1 ? [{ path: content.path, xName: counter ?? 'row', yName, ...points }] : [];
  });
}

function isCounter(name: string): boolean {
  return COUNTERS.some((pattern) => pattern.test(name));
}

/** A column named as a counter, or else a first column that rises. */
function counterOf(columns: Columns): string | undefined {
  const names = [...columns.keys()];
  const named = COUNTERS.flatMap((pattern) => names.filter((name) => pattern.test(name)))[0];
  const first = [...(columns.get(names[0]!) ?? [])];
  const rises = names.length > 1 && first.every((value, row) => row === 0 || value! > first[row - 1]!);
  return named ?? (rises ? names[0] : undefined);
}

async function tableColumns(text: string, note: (problem: string) => void): Promise<Columns> {
  const table = await parseTable(text, note);
  const read = cellReader(table, note);
  const columns = table.columns.map((name, at) => [name, table.rows.map((row) => numberOf(read(row[at]!)))] as const);
  return new Map(columns.filter(([, values]) => values.some((value) => value !== undefined)));
}

async function jsonColumns(text: string, note: (problem: string) => void): Promise<Columns> {
  const columns: Columns = new Map();
  for (const [row, object] of (await parseJsonLines(text, note)).entries()) {
    for (const { key, value } of flatten(object, false, note)) {
      if (typeof value !== 'number') continue;
      if (!columns.has(key)) columns.set(key, []);
      columns.get(key)![row] = value;
    }
  }
  return columns;
}

/** Keeps the ends, and the lowest and highest point of each stretch between them, so that spikes survive. */
export function thin(curve: Curve, points: number): Curve {
  const { x, y } = curve;
  const kept = new Set(x.length <= points ? x.keys() : [0, x.length - 1]);
  const stretches = x.length <= points ? 0 : Math.floor((points - 2) / 2);
  for (let stretch = 0; stretch < stretches; stretch++) {
    const from = Math.floor((stretch * x.length) / stretches);
    let [lowest, highest] = [from, from];
    for (let at = from; at < Math.floor(((stretch + 1) * x.length) / stretches); at++) {
      if (y[at]! < y[lowest]!) lowest = at;
      if (y[at]! > y[highest]!) highest = at;
    }
    kept.add(lowest).add(highest);
  }
  const order = [...kept].sort((a, b) => a - b);
  return { ...curve, x: order.map((at) => x[at]!), y: order.map((at) => Number(y[at]!.toPrecision(7))) };
}
