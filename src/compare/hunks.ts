const CONTEXT = 3;
const MAX_EDITS = 2000;
const MAX_MILLISECONDS = 2000;

/** Lines `[from, to)` of the old text became lines `[newFrom, newTo)` of the new one. */
export interface Edit {
  from: number;
  to: number;
  newFrom: number;
  newTo: number;
}

/**
 * A unified diff: its first `limit` lines, and how many it has in `total`. Returns undefined for texts that are too
 * unlike to be aligned quickly.
 */
export async function unifiedHunks(before: string[], after: string[], limit: number) {
  const edits = await findEdits(before, after);
  if (!edits) return undefined;
  const result = { lines: [] as string[], total: 0, added: 0, removed: 0 };
  const emit = (line: string) => {
    if (result.total < limit) result.lines.push(line);
    result.total++;
  };
  const copy = (sign: string, lines: string[], from: number, to: number) => {
    for (let at = from; at < to; at++) {
      const line = lines[at]!;
      emit(sign + (line.endsWith('\n') ? line.slice(0, -1) : line));
      if (!line.endsWith('\n')) emit('\\ No newline at end of file');
    }
  };
  for (const hunk of groupNearby(edits)) {
    const [first, last] = [hunk[0]!, hunk.at(-1)!];
    const lead = Math.min(CONTEXT, first.from);
    const trail = Math.min(CONTEXT, before.length - last.to);
    emit(`@@ -${range(first.from - lead, last.to + trail)} +${range(first.newFrom - lead, last.newTo + trail)} @@`);
    let position = first.from - lead;
    for (const { from, to, newFrom, newTo } of hunk) {
      copy(' ', before, position, from);
      copy('-', before, from, to);
      copy('+', after, newFrom, newTo);
      result.removed += to - from;
      result.added += newTo - newFrom;
      position = to;
    }
    copy(' ', before, position, position + trail);
  }
  return result;
}

/**
 * Returns undefined if there are too many edits. The lines that both texts start and end with are set aside first, so
 * that a log which only grew is one edit, however much it grew.
 */
export async function findEdits(before: string[], after: string[]): Promise<Edit[] | undefined> {
  let from = 0;
  let to = before.length;
  let newTo = after.length;
  while (from < to && from < newTo && before[from] === after[from]) from++;
  while (from < to && from < newTo && before[to - 1] === after[newTo - 1]) {
    to--;
    newTo--;
  }
  if (from === to || from === newTo) return [{ from, to, newFrom: from, newTo }];

  const { diffArrays } = await import('diff');
  const bounds = { maxEditLength: MAX_EDITS, timeout: MAX_MILLISECONDS };
  const runs = diffArrays(before.slice(from, to), after.slice(from, newTo), bounds);
  if (!runs) return undefined;
  const edits: Edit[] = [];
  let newFrom = from;
  for (const { added, removed, count } of runs) {
    const edit = { from, to: added ? from : from + count, newFrom, newTo: removed ? newFrom : newFrom + count };
    if (added || removed) edits.push(edit);
    from = edit.to;
    newFrom = edit.newTo;
  }
  return edits;
}

/** Edits whose context lines would touch or overlap share a hunk. */
function groupNearby(edits: Edit[]): Edit[][] {
  const hunks: Edit[][] = [];
  for (const [position, edit] of edits.entries()) {
    if (position > 0 && edit.from - edits[position - 1]!.to <= 2 * CONTEXT) hunks.at(-1)!.push(edit);
    else hunks.push([edit]);
  }
  return hunks;
}

/** As in a hunk's header: the first line counted from 1, and the length. An empty range names the line before it. */
function range(from: number, to: number): string {
  const length = to - from;
  if (length === 0) return `${from},0`;
  return length === 1 ? `${from + 1}` : `${from + 1},${length}`;
}
