import type { Content } from '../../base/content';
import { fromText, isWithin, type Path, toText } from '../../base/paths';
import type { Project } from '../../project/project';
import type { Worktree } from '../../project/worktree';
import { type Entry, entryFinder, haveSameContent } from '../../snapshot/entry';
import type { SnapshotRecord } from '../../snapshot/record';
import { ownNames, type Snapshot } from '../../snapshot/snapshot';
import { peekRecord } from '../../store/records';
import type { Store } from '../../store/store';
import { kindOf } from '../../values/names';
import type { ValueFile } from '../../values/value-file';
import { readValues, type Sources, type Values } from '../../values/values';
import { type DiskEntry, diskContent } from '../../worktree/disk-entry';
import type { ValueOptions } from './options';
import { ValueFiles } from './value-files';

/** The files of a snapshot that no command of vio's ran for. */
export interface CommittedFiles {
  /** With their hashes, in path order. */
  entries: readonly Entry[];
  open(entry: Entry): Content;
  scope: Path;
  /** Where tracked settings are looked for, if anywhere. */
  worktree?: Worktree;
  parent?: {
    record: SnapshotRecord;
    /** Of the parent's entries and of `entries`, at least those that differ. Both are in path order. */
    before: readonly Entry[];
    after: readonly Entry[];
  };
}

export type CommitValues = Values & Pick<Snapshot, 'valuesOf'>;

/** The values of the value files that differ from the parent. If none does, they are the parent's. */
export async function commitValues(project: Project, store: Store, options: ValueOptions, committed: CommittedFiles) {
  const { entries, open, scope, worktree, parent } = committed;
  const current = worktree ? project.pathOf('.') : scope;
  const valueFiles = new ValueFiles(project, options, [scope]);
  const tracked = worktree ? valueFiles.tracked(worktree, [scope, current]) : [];
  const where = { scope: toText(scope), current: toText(current), previous: parent?.record.runFolder };

  /** Without a parent to compare with, every file is new. */
  const gather = async (since?: CommittedFiles['parent']) => {
    const earlierAt = entryFinder(since?.before ?? []);
    const isWritten = (entry: Entry) => {
      const old = earlierAt(entry.path);
      return !old || old.mtime !== entry.mtime || !haveSameContent(old, entry);
    };
    const entryAt = entryFinder(entries);
    const written = since?.after.filter(isWritten).flatMap(({ path }) => entryAt(path) ?? []) ?? entries;
    const earlier = { except: written, runFolder: fromText(where.previous ?? '') };
    return [
      ...valueFiles.fromUnchanged(tracked, (entry) => diskContent(entry as DiskEntry)),
      ...valueFiles.fromUnchanged(entries, open, earlier),
      ...(await valueFiles.fromWritten(written, earlierAt, open)),
    ];
  };
  const files = await gather(parent);
  valueFiles.warnOfUnmatched(files);
  let values: CommitValues = await readValues({ ...where, files }, project.context.warn);
  if (parent && values.runFolder === undefined) {
    values = canRepeat(parent, files)
      ? await repeated(store, parent.record, { ...where, files })
      : await readValues({ ...where, files: await gather() }, () => {});
  }
  return { ...values, runFolder: values.runFolder ?? where.scope };
}

/** Not if the parent's results are gone, if it was saved by the first release, or if the user now names other files. */
function canRepeat({ record, before, after }: NonNullable<CommittedFiles['parent']>, files: ValueFile[]): boolean {
  if (record.runFolder === undefined) return false;
  const present = new Set(after.map(({ path }) => path));
  const isResult = (path: Path) =>
    isWithin(path, fromText(record.runFolder!)) && /named|usual/.test(kindOf(path)?.trust ?? '');
  if (before.some(({ path }) => !present.has(path) && isResult(path))) return false;
  const namesMetrics = files.some(({ isChosen, role }) => isChosen && role === 'metrics');
  return (
    !namesMetrics ||
    (ownNames(record, 'metrics').length > 0 && Boolean(record.run ?? record.valueFiles ?? record.valuesOf))
  );
}

/** The parent's results, with the flags of its run and with the settings as they are now. */
async function repeated(store: Store, parent: SnapshotRecord, sources: Sources): Promise<CommitValues> {
  const origin = (parent.valuesOf && (await peekRecord(store, parent.valuesOf))) || parent;
  const now = await readValues({ ...sources, runFolder: parent.runFolder, command: origin.run?.command }, () => {});
  const own = (group: 'metrics' | 'params') =>
    Object.fromEntries(ownNames(parent, group).map((key) => [key, parent[group][key] ?? null]));
  // With its results at the top, a parent that is no run had its parameters from files that were just read again.
  const inherited = origin.run || parent.runFolder !== sources.scope ? own('params') : {};
  const edited = sources.files.some(
    ({ change, role }) => role === 'params' && change !== 'none' && change !== 'touched',
  );
  const metrics = { ...now.metrics, ...own('metrics') };
  const params = origin.run && !edited ? { ...now.params, ...inherited } : { ...inherited, ...now.params };
  const ownKeys = {
    metrics: ownNames(parent, 'metrics'),
    params: [...new Set([...Object.keys(inherited), ...(now.ownKeys?.params ?? Object.keys(now.params))])],
  };
  const hasOthers =
    Object.keys(metrics).length + Object.keys(params).length > ownKeys.metrics.length + ownKeys.params.length;
  const valuesOf = ownKeys.metrics.length > 0 ? (parent.valuesOf ?? parent.id) : undefined;
  return { metrics, params, runFolder: parent.runFolder, ownKeys: hasOthers ? ownKeys : undefined, valuesOf };
}
