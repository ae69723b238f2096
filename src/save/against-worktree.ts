import { VioError } from '../base/errors';
import { fromText, toText } from '../base/paths';
import { changesBetweenRuns, runFolderOf } from '../history/run-changes';
import type { Project } from '../project/project';
import { diffEntries } from '../snapshot/diff';
import type { Entry } from '../snapshot/entry';
import type { SnapshotRecord } from '../snapshot/record';
import { readEntries } from '../store/read/pages';
import { peekRecord } from '../store/records';
import type { Store } from '../store/store';
import { type DiskEntry, diskContent, isDiskEntry } from '../worktree/disk-entry';
import { hashFiles } from '../worktree/read/hash-files';
import { capture } from './capture';
import { commitValues } from './values/commit-values';
import { valueFilesOf } from './values/options';

/** Compares a snapshot with what a commit would save now. `folder` is the worktree's run folder if that is a new one. */
export async function againstWorktree(
  project: Project,
  store: Store,
  record: SnapshotRecord,
  options: { paths?: string[]; follow?: string[] },
) {
  const scope = fromText(record.scope);
  const now = await capture(project, store, { scope, follow: options.follow });
  const selection = project.select(options.paths);
  const isSelected = ({ path }: Entry) => selection?.includes(path) ?? true;
  const hashed = await hashFiles(now.entries, project.context, isSelected);
  const { entries: changed } = await hashFiles(now.code.changed.filter(isDiskEntry), project.context);
  now.remember(hashed.entries);
  const unreadable = [...now.unreadable, ...hashed.problems];
  if (unreadable.length > 0) {
    throw new VioError('failed', 'These cannot be compared:', {
      details: unreadable.map(({ path, reason }) => `${toText(path)}: ${reason}`),
      hint: 'Name the other paths after --, or add these to .vioignore.',
    });
  }

  // The worktree's values are those that a commit would record. Tracked results are part of the code here.
  const isUntracked = ({ path }: Entry) => !now.worktree.tracked.hasFile(path);
  const entries = (await readEntries(store, record)).filter(isUntracked);
  const current = (now.position && (await peekRecord(store, now.position.id))) ?? record;
  const earlier = current.id === record.id ? entries : (await readEntries(store, current)).filter(isUntracked);
  const values = await commitValues(project, store, valueFilesOf(project, record, project.pathOf('.')), {
    entries: hashed.entries,
    open: (entry) => diskContent(entry as DiskEntry),
    scope,
    worktree: now.worktree,
    parent: { record: current, before: earlier, after: hashed.entries },
  });
  const folder = fromText(values.runFolder);
  const isNewRun = !selection && values.valuesOf !== record.id && values.runFolder !== record.runFolder;
  const sides = [entries.filter(isSelected), hashed.entries.filter(isSelected)] as const;
  const changes = isNewRun
    ? changesBetweenRuns(
        { folder: runFolderOf(record), entries: sides[0], outputs: [] },
        { folder, entries: sides[1], outputs: [] },
      )
    : diffEntries(...sides);
  return {
    values,
    code: { ...now.code, changed },
    changes,
    folder: isNewRun ? folder : '',
  };
}
