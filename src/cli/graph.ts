import type { History } from '../snapshot/history';
import { childrenFirst } from '../snapshot/order';

/** Draws history as `git log --graph` does, in lanes. An edge passes over snapshots that are not shown. */
export function drawGraph(history: History, newestFirst: string[], label: (id: string) => string): string[] {
  const shown = new Set(newestFirst);
  const parents = new Map(newestFirst.map((id) => [id, nearestShown(history, id, shown)]));
  // Each lane is a column of the drawing, and holds the id that its line leads down to.
  const lanes: (string | undefined)[] = [];
  const lines: string[] = [];
  const freeLane = () => (lanes.includes(undefined) ? lanes.indexOf(undefined) : lanes.length);
  const draw = (mark: (lane: number) => string | undefined) =>
    Array.from(lanes, (awaited, lane) => mark(lane) ?? (awaited ? '|' : ' ')).join(' ');

  for (const id of childrenFirst(newestFirst.map((id) => ({ id, parents: parents.get(id)! })))) {
    const own = lanes.includes(id) ? lanes.indexOf(id) : freeLane();
    lanes[own] = id;
    lines.push(`${draw((lane) => (lane === own ? '*' : undefined))}  ${label(id)}`);
    lanes[own] = undefined;
    const joins: [lane: number, isNew: boolean][] = [];
    for (const parent of parents.get(id)!) {
      const isNew = !lanes.includes(parent);
      const lane = !isNew ? lanes.indexOf(parent) : lanes[own] ? freeLane() : own;
      lanes[lane] = parent;
      if (lane !== own) joins.push([lane, isNew]);
    }
    for (const [lane, isNew] of joins) {
      // Where two lines meet, the one on the left goes on.
      const isPulledIn = lane > own && !lanes[own];
      if (isPulledIn) [lanes[own], lanes[lane]] = [lanes[lane], undefined];
      lines.push(connect([...draw(() => undefined)], isPulledIn ? [lane, own] : [own, lane], isNew));
    }
    while (lanes.length > 0 && !lanes.at(-1)) lanes.pop();
  }
  return lines;
}

/** Draws a line from one lane to another into a row of characters. A lane that starts here gets no `|` yet. */
function connect(row: string[], [from, to]: [number, number], isNew: boolean): string {
  const [left, right] = [2 * Math.min(from, to), 2 * Math.max(from, to)];
  for (let at = left + 1; at < right; at++) if (row[at] === ' ') row[at] = '_';
  row[right - 1] = to > from ? '\\' : '/';
  if (isNew) row[2 * to] = ' ';
  return row.join('').trimEnd();
}

/** The parents of a snapshot, with each hidden one replaced by its own nearest shown ancestors. */
function nearestShown(history: History, id: string, shown: Set<string>): string[] {
  const reached = new Set(history.parentsOf(id));
  for (const other of reached)
    if (!shown.has(other)) for (const parent of history.parentsOf(other)) reached.add(parent);
  return [...reached].filter((other) => shown.has(other));
}
