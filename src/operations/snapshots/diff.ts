import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { isKind, VioError } from '../../base/errors';
import { fromText, toText } from '../../base/paths';
import { shellQuote } from '../../base/text';
import { type Code, readCode } from '../../code/code';
import { type CodeDiff, compareCode } from '../../code/patch';
import { EXACT } from '../../compare/tolerance';
import { Tracked } from '../../git/tracked';
import { chooseEntries, narrowed } from '../../history/browse';
import { compareSetups, readSavedSetup, type SetupChanges } from '../../history/packages';
import { Refs } from '../../history/refs';
import { changesBetweenRuns, isOfThirdRun, pairedFolders, runFolderOf } from '../../history/run-changes';
import { type RankedChange, type Valued, valueChanges } from '../../history/value-changes';
import { readPosition, scopeLine } from '../../project/position';
import type { Project } from '../../project/project';
import { capture } from '../../save/capture';
import { commitValues } from '../../save/values/commit-values';
import { valueFilesOf } from '../../save/values/options';
import { type Change, diffEntries, findRenames } from '../../snapshot/diff';
import type { Entry } from '../../snapshot/entry';
import { readUnshared } from '../../snapshot/manifest';
import type { SnapshotRecord } from '../../snapshot/record';
import { pagesOf, readEntries } from '../../store/read/pages';
import { peekRecord } from '../../store/records';
import type { Store } from '../../store/store';
import { type DiskEntry, diskContent, isDiskEntry } from '../../worktree/disk-entry';
import { hashFiles } from '../../worktree/read/hash-files';

export interface DiffOptions {
  paths?: string[];
  scope?: string;
  follow?: string[];
  rtol?: number;
  atol?: number;
}

export interface Comparison {
  store: Store;
  before: string;
  /** Null for the worktree. */
  after: string | null;
  code: CodeDiff;
  /** Between two runs: their machines, interpreters and packages. */
  environment: SetupChanges;
  params: RankedChange[];
  meta: RankedChange[];
  metrics: RankedChange[];
  changes: Change[];
  /** How many files of other runs' folders only one side has. They are not among the changes. */
  otherRunsFiles: number;
}

interface Side extends Valued {
  code: Code;
}

/** Without `afterRef` the other side is the worktree. Without `beforeRef`, this side is its current snapshot. */
export async function compare(project: Project, beforeRef?: string, afterRef?: string, options: DiffOptions = {}) {
  const refs = await Refs.open(project, { scope: options.scope });
  const { store } = refs;
  const first = await recordOf(project, refs, beforeRef ?? currentRef(project, refs, options));
  const second = afterRef === undefined ? undefined : await recordOf(project, refs, afterRef);
  const before = await sideOf(refs, first);
  const { after, changes, folder } = second
    ? {
        after: await sideOf(refs, second),
        changes: await betweenSnapshots(store, first, second),
        folder: runFolderOf(second),
      }
    : await againstWorktree(project, store, first, before, options);

  const changed = new Set(changes.map(({ path }) => path));
  const selection = project.select(
    narrowed(project, first, options),
    (path) => changed.has(path) || project.isOnDisk(path),
  );
  await warnOfUnknown(project, store, first, changes, options);
  const isSelected = ({ path, before }: Change) =>
    !selection || selection.includes(path) || selection.includes(before?.path ?? path);
  const folders = selection ? undefined : pairedFolders(runFolderOf(first), folder);
  const isAside = folders && isOfThirdRun(folders, (await refs.records.read()).map(runFolderOf));
  const shown = isAside ? changes.filter((change) => !isAside(change)) : changes;
  const tolerance = { rtol: options.rtol ?? 0, atol: options.atol ?? 0 };
  const comparison: Comparison = {
    store,
    before: first.id,
    after: second?.id ?? null,
    code: await compareCode(project, store, before.code, after.code),
    environment: compareSetups(
      second && (await readSavedSetup(store, first)),
      second && (await readSavedSetup(store, second)),
    ),
    params: valueChanges(before, after, 'params', EXACT),
    meta: valueChanges(before, after, 'meta', EXACT),
    metrics: valueChanges(before, after, 'metrics', tolerance),
    changes: findRenames(shown).filter(isSelected),
    otherRunsFiles: changes.length - shown.length,
  };
  return comparison;
}

/** A mistyped path would otherwise look like one without changes. */
async function warnOfUnknown(
  project: Project,
  store: Store,
  first: SnapshotRecord,
  changes: Change[],
  { paths = [] }: DiffOptions,
) {
  for (const name of paths.filter((typed) => !project.isOnDisk(project.pathOf(typed)))) {
    const one = project.select([name], (path) => changes.some((change) => change.path === path))!;
    if (changes.some(({ path, before }) => one.includes(path) || one.includes(before?.path ?? path))) continue;
    await chooseEntries(project, store, first, [name]).catch((error) => {
      if (!isKind(error, 'missing')) throw error;
      project.context.warn(`${name} is on neither side. Paths start at the current folder.`);
    });
  }
}

async function recordOf(project: Project, refs: Refs, ref: string): Promise<SnapshotRecord> {
  try {
    return await refs.record(ref);
  } catch (error) {
    if (!isKind(error, 'missing') || !existsSync(resolve(project.folder, ref))) throw error;
    throw new VioError('missing', error.message, { hint: `Paths go after --, as in: vio diff -- ${shellQuote(ref)}` });
  }
}

function currentRef(project: Project, { records }: Refs, { scope }: DiffOptions): string {
  const line = scopeLine(scope === undefined ? '' : project.pathOf(scope));
  const id = readPosition(project.worktree(new Tracked()), line)?.id;
  return id && records.has(id) ? id : 'latest';
}

async function sideOf({ store, records }: Refs, record: SnapshotRecord): Promise<Side> {
  return { ...(await records.notes()).apply(record), code: await readCode(store, record) };
}

async function betweenSnapshots(store: Store, before: SnapshotRecord, after: SnapshotRecord): Promise<Change[]> {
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

async function againstWorktree(
  project: Project,
  store: Store,
  record: SnapshotRecord,
  before: Side,
  options: DiffOptions,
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
    after: { ...values, meta: before.meta, code: { ...now.code, changed } },
    changes,
    folder: isNewRun ? folder : '',
  };
}
