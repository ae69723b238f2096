import type { StoredContent } from '../store/catalog/stored-content';
import type { Source } from '../store/write/tarball';
import type { DiskEntry } from '../worktree/disk-entry';
import type { Outcome } from '../worktree/read/open-file';
import { type Probe, readFiles, withOutcomes } from '../worktree/read/read-files';

/** Files for the tarball writer. The result has an outcome for each of them, also for those that the store had. */
export function diskSource(entries: readonly DiskEntry[], reliable: StoredContent | undefined): Source<Outcome[]> {
  const probe = probeFor(reliable);
  async function* read(lacking: readonly DiskEntry[]) {
    return withOutcomes(entries, lacking, yield* readFiles(lacking, probe));
  }
  return { entries, read };
}

/** Probing finds chunks that are stored already. In an empty store, those can only come from an earlier file. */
function probeFor(reliable: StoredContent | undefined): Probe {
  if (!reliable) return 'never';
  return reliable.catalog.isEmpty() ? 'after the first' : 'always';
}
