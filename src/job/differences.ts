import { MiB } from '../base/limits';
import { fromText, nameOf, type Path, toText } from '../base/paths';
import type { Tolerance } from '../compare/tolerance';
import { describeChanges } from '../history/changes';
import { pairedFolders, runFolderOf } from '../history/run-changes';
import type { Change } from '../snapshot/diff';
import { byPathMap, type Entry, isExecutable } from '../snapshot/entry';
import { diffRunFiles } from '../snapshot/pairing';
import type { Attachment, SnapshotRecord } from '../snapshot/record';
import { storedContent } from '../store/read/files';
import { readEntries } from '../store/read/pages';
import type { Store } from '../store/store';
import { kindOf } from '../values/names';

/** The date and time that a logging library puts in front of a line, as in `[2025-03-31 12:00:01,123] started`. */
const LEADING_TIME = /^\[?(\d{4}[-/]\d\d[-/]\d\d[ T])?\d\d:\d\d:\d\d([.,]\d+)?(?=.*[a-z]{2})/gim;

export interface Difference {
  path: string;
  status: string;
  /** Only the bytes differ, as they do between two zip files of the same arrays. */
  sameContent?: boolean;
}

/** The outputs of a rerun that are not as the original's. */
export async function differences(
  store: Store,
  original: SnapshotRecord,
  repeated: SnapshotRecord,
  tolerance: Tolerance,
) {
  const read = (record: SnapshotRecord, attachment: Attachment) => readEntries(store, record, { attachment });
  const doubtful = await read(original, 'doubtful');
  const folders = pairedFolders(runFolderOf(original), runFolderOf(repeated));
  const changes = diffRunFiles(
    { folder: folders?.[0] ?? '', files: [...(await read(original, 'outputs')), ...doubtful] },
    { folder: folders?.[1] ?? '', files: await read(repeated, 'outputs') },
  );
  const inputs = byPathMap(changes.some(({ status }) => status === 'removed') ? await read(original, 'inputs') : []);
  // A shell creates the file for `> train.log` or `| tee train.log` just before vio starts.
  const isRedirect = ({ path }: Entry) => inputs.get(path)?.size === 0 && kindOf(path)?.trust === 'log';
  const renamings: [Path, Path][] = [
    [fromText(repeated.worktree ?? ''), fromText(original.worktree ?? '')],
    ...(folders
      ? [[folders[1], folders[0]] as [Path, Path], [nameOf(folders[1]), nameOf(folders[0])] as [Path, Path]]
      : []),
  ];
  const real: Change[] = [];
  for (const change of changes) {
    const isExcused =
      change.status === 'removed'
        ? doubtful.includes(change.before!) || isRedirect(change.before!)
        : change.status === 'modified' && (await differsOnlyInPlaceOrTime(store, change, renamings));
    if (!isExcused) real.push(change);
  }
  const found: Difference[] = [];
  for await (const { path, status, content } of describeChanges(store, real, tolerance)) {
    found.push({ path: toText(path), status, sameContent: content?.same || undefined });
  }
  return found;
}

/** A file such as `args.json`, or a link such as `latest`, may name its run's folder, and a log may date its lines. */
async function differsOnlyInPlaceOrTime(
  store: Store,
  { before, after }: Change,
  renamings: [Path, Path][],
): Promise<boolean> {
  if (
    before!.type !== after!.type ||
    isExecutable(before!) !== isExecutable(after!) ||
    Math.max(before!.size, after!.size) > MiB
  )
    return false;
  const textOf = async (entry: Entry) =>
    entry.size === 0 ? entry.target : (await storedContent(store, entry).read(0, entry.size)).toString('latin1');
  // A short name such as `2` would also match numbers that have nothing to do with the folder.
  const telling = renamings.filter(([from]) => from.length >= 6 || after!.type === 'symlink');
  const renamed = telling.reduce((text, [from, to]) => text.replaceAll(from, () => to), await textOf(after!));
  const comparable = (text: string) => (kindOf(after!.path)?.trust === 'log' ? text.replace(LEADING_TIME, '') : text);
  return comparable(renamed) === comparable(await textOf(before!));
}
