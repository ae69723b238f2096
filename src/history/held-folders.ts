import { commonFolder, fromText, isWithin, type Path } from '../base/paths';
import type { Entry } from '../snapshot/entry';
import type { SnapshotRecord } from '../snapshot/record';
import { readEntries } from '../store/read/pages';
import type { Store } from '../store/store';
import { runFolderOf } from './run-changes';

/** Folders of removed runs that stay in the store, because they lay in the worktree when other snapshots were made. */
export interface HeldFolders {
  folders: Path[];
  /** The size of the files in them that stay. */
  bytes: number;
  /** The ids of the kept snapshots that have these files, as content or as a run's inputs. */
  holders: string[];
}

/** A file counts as held if a kept snapshot has the same content under the same path. */
export async function findHeldFolders(
  store: Store,
  removed: SnapshotRecord[],
  kept: SnapshotRecord[],
): Promise<HeldFolders> {
  const keptFolders = kept.map(runFolderOf);
  const identityOf = ({ path, hash }: Entry) => `${hash} ${path}`;
  const files = new Map<string, { folder: Path; size: number }>();
  for (const record of removed) {
    const folder = runFolderOf(record);
    // A folder that all runs share, such as `out`, belongs to the kept ones too.
    if (folder === fromText(record.scope) || keptFolders.some((other) => isWithin(other, folder))) continue;
    for (const entry of await readEntries(store, record, { folder })) {
      if (entry.type === 'file') files.set(identityOf(entry), { folder, size: entry.size });
    }
  }

  const folder = commonFolder([...files.values()].map((file) => file.folder));
  const held = new Set<string>();
  const holders = new Set<string>();
  for (const record of files.size > 0 ? kept : []) {
    for (const attachment of [undefined, 'inputs'] as const) {
      for (const identity of (await readEntries(store, record, { attachment, folder })).map(identityOf)) {
        if (!files.has(identity)) continue;
        held.add(identity);
        holders.add(record.id);
      }
    }
  }
  const heldFiles = [...held].map((identity) => files.get(identity)!);
  return {
    folders: [...new Set(heldFiles.map((file) => file.folder))].sort(),
    bytes: heldFiles.reduce((sum, { size }) => sum + size, 0),
    holders: [...holders],
  };
}
