const CONTEXT = 3;
const MAX_EDITS = 2000;
const MAX_MILLISECONDS = 2000;

/** Lines `[from, to)` of the old text became lines `[newFrom, newTo)` of the new one. */
interface Edit {
  from: number;
  to: number;
  newFrom: number;
  newTo: number;
}

/** The first `limit` of `total` lines of a unified diff, or undefined for texts too unlike to align quickly. */
export async function unifiedHunks(before: string[], after: string[], limit: number) {
  const edits = await findEdits(before, after);
  if (!edits) return undefined;
  const result = { lines: [] as string[], total: 0, added: 0, removed: 0 };
  const emit = (line: string) => result.total++ < limit && result.lines.push(line);
  const copy = (sign: string, lines: string[], from: number, to: number) => {
    for (let at = from; at < to; at++) {
      const line = lines[at]!;
      emit(sign + (line.endsWith('\n') ? line.slice(0, -1) : line));
      if (!line.endsWith('\n')) emit('\\ No newline at end of file');
    }
  };
  for (const hunk of groupNearby(edits)) {
    const [first, last] = [hunk[0]!, hunk.at(-1)!];
    const [lead, trail] = [Math.min(CONTEXT, first.from), Math.min(CONTEXT, before.length - last.to)];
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

/** The shared start and end are set aside first, so a log that only grew is never too different. */
async function findEdits(before: string[], after: string[]): Promise<Edit[] | undefined> {
  let [from, to, newTo] = [0, before.length, after.length];
  while (from < to && from < newTo && before[from] === after[from]) from++;
  while (from < to && from < newTo && before[to - 1] === after[newTo - 1]) [to, newTo] = [to - 1, newTo - 1];
  if (from === to || from === newTo) return [{ from, to, newFrom: from, newTo }];
  const { diffArrays } = await import('diff');
  const bounds = { maxEditLength: MAX_EDITS, timeout: MAX_MILLISECONDS };
  const changes = diffArrays(before.slice(from, to), after.slice(from, newTo), bounds);
  let newFrom = from;
  return changes?.flatMap(({ added, removed, count }) => {
    const edit = { from, to: from + (added ? 0 : count), newFrom, newTo: newFrom + (removed ? 0 : count) };
    [from, newFrom] = [edit.to, edit.newTo];
    return added || removed ? [edit] : [];
  });
}

function groupNearby(edits: Edit[]): Edit[][] {
  const hunks: Edit[][] = [];
  for (const [position, edit] of edits.entries()) {
    if (position > 0 && edit.from - edits[position - 1]!.to <= 2 * CONTEXT) hunks.at(-1)!.push(edit);
    else hunks.push([edit]);
  }
  return hunks;
}

function range(from: number, to: number): string {
  return to - from === 1 ? `${to}` : `${to === from ? from : from + 1},${to - from}`;
}
