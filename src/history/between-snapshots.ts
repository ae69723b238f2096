import { type Change, diffEntries } from '../snapshot/diff';
import { readUnshared } from '../snapshot/manifest';
import type { SnapshotRecord } from '../snapshot/record';
import { pagesOf, readEntries } from '../store/read/pages';
import type { Store } from '../store/store';
import { changesBetweenRuns, pairedFolders, runFolderOf } from './run-changes';

/** The files that differ. Unless the two have run files to pair, only the pages that differ are read. */
export async function betweenSnapshots(store: Store, before: SnapshotRecord, after: SnapshotRecord): Promise<Change[]> {
  const catalog = await store.catalog();
  catalog.expect(before);
  catalog.expect(after);
  if (!pairedFolders(runFolderOf(before), runFolderOf(after)) && !(before.run && after.run)) {
    return diffEntries(...(await readUnshared(pagesOf(store), [before.manifest, after.manifest])));
  }
  const runSide = async (record: SnapshotRecord) => ({
    folder: runFolderOf(record),
    entries: await readEntries(store, record),
    outputs: await readEntries(store, record, { attachment: 'outputs' }),
  });
  return changesBetweenRuns(await runSide(before), await runSide(after));
}
