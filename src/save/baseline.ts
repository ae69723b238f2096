import { mapConcurrently } from '../base/concurrency';
import { fromText, isWithin, type Path, parentOf } from '../base/paths';
import { laterPositions, restoredLine, scopeLine } from '../project/position';
import { type Entry, withFolders } from '../snapshot/entry';
import { readEntries } from '../store/read/pages';
import { peekRecord } from '../store/records';
import type { Store } from '../store/store';
import { type Capture, entriesAt } from './capture';

/** Some paths of the worktree, and the entries of the snapshot that they were last saved in or restored from. */
interface Part {
  paths: readonly Path[];
  entries: Entry[];
}

/**
 * What `status` compares the worktree with: the scope's current snapshot, and over that what has happened since to parts
 * of it. Those are commits and checkouts of scopes inside it, and checkouts of paths where there is no current snapshot.
 */
export async function readBaseline(store: Store, { worktree, position }: Capture, scope: Path): Promise<Entry[]> {
  const current = await entriesAt(store, position);
  const parts = await mapConcurrently(laterPositions(worktree, scopeLine(scope)), 8, async (later): Promise<Part[]> => {
    const record = await peekRecord(store, later.id);
    if (!record) return [];
    const inner = fromText(record.scope);
    const isPart = later.isOfLine(scopeLine(inner)) || later.isOfLine(restoredLine(record.id));
    if (!isPart || !isWithin(inner, scope)) return [];
    return [{ paths: later.coverage.only ?? [inner], entries: await readEntries(store, record) }];
  });
  return parts.flat().length === 0 ? current : combine([{ paths: [''], entries: current }, ...parts.flat()]);
}

/** For each path, the last part that speaks for it decides. */
function combine(parts: Part[]): Entry[] {
  const lastPartAt = new Map(parts.flatMap(({ paths }, number) => paths.map((path) => [path, number] as const)));
  const decidingPart = (path: Path): number =>
    Math.max(lastPartAt.get(path) ?? 0, path === '' ? 0 : decidingPart(parentOf(path)));
  return withFolders(
    parts.flatMap(({ entries }, number) => entries.filter(({ path }) => decidingPart(path) === number)),
  );
}
