import { type Edit, findEdits } from '../hunks';
import type { Cell } from './read';

/** The positions of a cell in the old and the new notebook. An added or removed cell has only one. */
export interface CellPair {
  before?: number;
  after?: number;
}

/**
 * Pairs the cells whose source is unchanged, and then the edited cells between them. Cell ids are not used: older
 * notebooks have none, and a notebook that a script generates gets new ones each time.
 */
export async function alignCells(before: Cell[], after: Cell[]): Promise<CellPair[]> {
  const keyOf = ({ type, source }: Cell) => `${type}\n${source}`;
  const everything = { from: 0, to: before.length, newFrom: 0, newTo: after.length };
  const edits = (await findEdits(before.map(keyOf), after.map(keyOf))) ?? [everything];
  const end = { from: before.length, to: before.length, newFrom: after.length, newTo: after.length };
  const pairs: CellPair[] = [];
  let old = 0;
  let current = 0;
  for (const { from, to, newTo } of joinAdjacent([...edits, end])) {
    while (old < from) pairs.push({ before: old++, after: current++ });
    while (old < to && current < newTo) {
      const surplus = newTo - current - (to - old);
      const likeness = (a: number, b: number) => likenessOf(before[a]!, after[b]!);
      // Where one side has more cells, a cell is passed over if the next one is the better match.
      if (surplus > 0 && likeness(old, current + 1) > likeness(old, current)) pairs.push({ after: current++ });
      else if (surplus < 0 && likeness(old + 1, current) > likeness(old, current)) pairs.push({ before: old++ });
      else if (before[old]!.type === after[current]!.type) pairs.push({ before: old++, after: current++ });
      else pairs.push(surplus > 0 ? { after: current++ } : { before: old++ });
    }
    while (old < to) pairs.push({ before: old++ });
    while (current < newTo) pairs.push({ after: current++ });
  }
  return pairs;
}

/** An edited cell arrives as a removal that is followed by an addition. */
function joinAdjacent(edits: Edit[]): Edit[] {
  const joined: Edit[] = [];
  for (const edit of edits) {
    const last = joined.at(-1);
    if (last?.to === edit.from) joined[joined.length - 1] = { ...last, to: edit.to, newTo: edit.newTo };
    else joined.push(edit);
  }
  return joined;
}

/** The share of their words that two cells have in common, or -1 for cells of different types. */
function likenessOf(a: Cell, b: Cell): number {
  if (a.type !== b.type) return -1;
  const [first, second] = [new Set(a.source.split(/\W+/)), new Set(b.source.split(/\W+/))];
  const shared = [...first].filter((word) => second.has(word)).length;
  return shared / (first.size + second.size - shared);
}
