import type { Content } from '../base/content';
import { isWithin, type Path, toText } from '../base/paths';
import { byPathMap, type Entry, haveSameContent } from '../snapshot/entry';
import type { SnapshotRecord } from '../snapshot/record';
import { storedContent } from '../store/read/files';
import { readEntries } from '../store/read/pages';
import { peekRecord } from '../store/records';
import type { Store } from '../store/store';
import { placeIn } from '../values/run-folder';
import { runFolderOf } from './run-changes';

export interface OwnContent {
  /** With paths from the run folder, so that they line up across runs. */
  files: Content[];
  /** What its command printed. */
  console?: Content;
}

/** The files that are a snapshot's own, and not ones that earlier runs left: what a run wrote, or a commit's run folder. */
export async function ownContent(
  store: Store,
  snapshot: SnapshotRecord,
  isWanted: (path: Path) => boolean,
): Promise<OwnContent> {
  const origin = snapshot.valuesOf === undefined ? undefined : await peekRecord(store, snapshot.valuesOf);
  const record = origin?.run ? origin : snapshot;
  const folder = runFolderOf(record);
  const entries = await readEntries(store, record, record.run && { attachment: 'outputs' });
  // The files at the top may be the same run's, such as a figure or the log of `./train > execution.out`.
  const isOwn = (path: Path) => record.run !== undefined || isWithin(path, folder) || !path.includes('/');
  const earlier = record.run ? undefined : await filesBefore(store, origin ?? snapshot);
  // A log that the parent had already, such as an earlier job's `slurm-17.out`, is that run's.
  const isLeftOver = (entry: Entry, old = earlier?.get(entry.path)) =>
    (folder === '' || !isWithin(entry.path, folder)) && old?.mtime === entry.mtime && haveSameContent(old, entry);
  const files = entries
    .filter((entry) => entry.size > 0 && isOwn(entry.path) && isWanted(entry.path) && !isLeftOver(entry))
    .map((entry) => storedContent(store, entry, toText(placeIn(folder, entry.path))));
  const [log] = await readEntries(store, record, { attachment: 'console' });
  return { files, console: log?.size ? storedContent(store, log, 'console') : undefined };
}

async function filesBefore(store: Store, { parents: [parentId] }: SnapshotRecord): Promise<Map<Path, Entry>> {
  const parent = parentId === undefined ? undefined : await peekRecord(store, parentId);
  return byPathMap(parent ? await readEntries(store, parent) : []);
}
