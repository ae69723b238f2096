import type { StoredContent } from '../store/catalog/stored-content';
import type { Source } from '../store/write/tarball';
import type { DiskEntry } from '../worktree/disk-entry';
import { type Probe, type ReadOptions, readSome } from '../worktree/read/read-files';
import { type Settled, settle } from '../worktree/read/settle';
import { largeSaveNotice } from './large-save';

export interface DiskSourceOptions extends Pick<ReadOptions, 'onHashed'> {
  /** Gets the notice before a large save. */
  warn?(message: string): void;
}

/** Files for the tarball writer. The result has an outcome for each of them, also for those that the store had. */
export function diskSource(
  entries: readonly DiskEntry[],
  reliable: StoredContent | undefined,
  { warn, onHashed }: DiskSourceOptions = {},
): Source<Settled> {
  const probe = probeFor(reliable);
  async function* read(lacking: readonly DiskEntry[]) {
    const notice = warn && largeSaveNotice(lacking);
    if (notice) warn(notice);
    const first = yield* readSome(entries, lacking, probe, { onHashed });
    return yield* settle(entries, first, probe);
  }
  return { entries, read };
}

/** Probing finds chunks that are stored already. In an empty store, those can only come from an earlier file. */
function probeFor(reliable: StoredContent | undefined): Probe {
  if (!reliable) return 'never';
  return reliable.catalog.isEmpty() ? 'after the first' : 'always';
}
