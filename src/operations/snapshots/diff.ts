import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { isKind, VioError } from '../../base/errors';
import { shellQuote } from '../../base/text';
import { type Code, readCode } from '../../code/code';
import { type CodeDiff, compareCode } from '../../code/patch';
import { EXACT } from '../../compare/tolerance';
import { Tracked } from '../../git/tracked';
import { betweenSnapshots } from '../../history/between-snapshots';
import { chooseEntries, narrowed } from '../../history/browse';
import { compareSetups, readSavedSetup, type SetupChanges } from '../../history/packages';
import { Refs } from '../../history/refs';
import { isOfThirdRun, pairedFolders, runFolderOf } from '../../history/run-changes';
import { type RankedChange, type Valued, valueChanges } from '../../history/value-changes';
import { readPosition, scopeLine } from '../../project/position';
import type { Project } from '../../project/project';
import { againstWorktree } from '../../save/against-worktree';
import { type Change, findRenames } from '../../snapshot/diff';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Store } from '../../store/store';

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
    ? await snapshotSide(refs, first, second)
    : await worktreeSide(project, store, first, before, options);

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

async function snapshotSide(refs: Refs, first: SnapshotRecord, second: SnapshotRecord) {
  const changes = await betweenSnapshots(refs.store, first, second);
  return { after: await sideOf(refs, second), changes, folder: runFolderOf(second) };
}

/** A worktree has no metadata, so none differs. */
async function worktreeSide(project: Project, store: Store, first: SnapshotRecord, before: Side, options: DiffOptions) {
  const { values, code, changes, folder } = await againstWorktree(project, store, first, options);
  return { after: { ...values, code, meta: before.meta }, changes, folder };
}
