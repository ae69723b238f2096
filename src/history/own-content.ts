import type { Content } from '../base/content';
import { isWithin, type Path, toText } from '../base/paths';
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
  const files = entries
    .filter(({ path, size }) => size > 0 && isOwn(path) && isWanted(path))
    .map((entry) => storedContent(store, entry, toText(placeIn(folder, entry.path))));
  const [log] = await readEntries(store, record, { attachment: 'console' });
  return { files, console: log?.size ? storedContent(store, log, 'console') : undefined };
}
