// The report's page uses this, so nothing here may need Node.

import { summarize } from '../query/statistics';

interface Line {
  /** Ascending. */
  x: number[];
  y: number[];
}

export interface MeanCurve extends Line {
  /** The sample standard deviation at each point, or 0 where only one run reaches. */
  spread: number[];
  /** How many runs reach each point. */
  counts: number[];
}

const MAX_POINTS = 600;

/**
 * The mean of several runs at each x that one of them has. A run is interpolated between its own points, and does not
 * count before its first or after its last. It may have several lines, as after it was resumed: the later one wins.
 */
export function meanCurve(linesByRun: Line[][]): MeanCurve {
  const all = [...new Set(linesByRun.flat().flatMap((line) => line.x))].sort((a, b) => a - b);
  const stride = Math.ceil(all.length / MAX_POINTS);
  const x = all.filter((_, at) => at % stride === 0 || at === all.length - 1);
  const valueOfRun = (lines: Line[], position: number) =>
    lines.map((line) => valueAt(line, position)).findLast((value) => value !== undefined);
  const summaries = x.map((position) => summarize(linesByRun.map((lines) => valueOfRun(lines, position))));
  return {
    x,
    y: summaries.map((summary) => summary?.mean ?? Number.NaN),
    spread: summaries.map((summary) => summary?.sd ?? 0),
    counts: summaries.map((summary) => summary?.n ?? 0),
  };
}

/** Where a line has several points at one x, such as the batches of an epoch, the last counts. */
function valueAt({ x, y }: Line, position: number): number | undefined {
  // Finds the first point to the right of the position.
  let [next, end] = [0, x.length];
  while (next < end) {
    const middle = (next + end) >> 1;
    if (x[middle]! <= position) next = middle + 1;
    else end = middle;
  }
  const previous = next - 1;
  if (x[previous] === position) return y[previous];
  if (previous < 0 || next === x.length) return undefined;
  const share = (position - x[previous]!) / (x[next]! - x[previous]!);
  return y[previous]! + share * (y[next]! - y[previous]!);
}
