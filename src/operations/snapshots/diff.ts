import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { isKind, VioError } from '../../base/errors';
import { below, fromText, isWithin, type Path, toText } from '../../base/paths';
import { shellQuote } from '../../base/text';
import { type Code, readCode } from '../../code/code';
import { type CodeDiff, compareCode } from '../../code/patch';
import { EXACT } from '../../compare/tolerance';
import { compareValues, type ValueChange } from '../../compare/values';
import { Tracked } from '../../git/tracked';
import { chooseEntries, narrowed } from '../../history/browse';
import { Refs } from '../../history/refs';
import { readPosition, scopeLine } from '../../project/position';
import type { Project } from '../../project/project';
import { capture } from '../../save/capture';
import { outputFolderOf, valueFilesOf } from '../../save/run-paths';
import { ValueFiles } from '../../save/values';
import { type Change, diffEntries, findRenames } from '../../snapshot/diff';
import type { Entry } from '../../snapshot/entry';
import { readUnshared } from '../../snapshot/manifest';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Snapshot } from '../../snapshot/snapshot';
import { pagesOf, readEntries } from '../../store/read/pages';
import type { Store } from '../../store/store';
import { isDiskEntry } from '../../worktree/disk-entry';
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
  params: ValueChange[];
  meta: ValueChange[];
  metrics: ValueChange[];
  changes: Change[];
}

interface Side extends Pick<Snapshot, 'meta' | 'metrics' | 'params'> {
  code: Code;
}

/** Without `afterRef` the other side is the worktree. Without `beforeRef`, this side is its current snapshot. */
export async function compare(project: Project, beforeRef?: string, afterRef?: string, options: DiffOptions = {}) {
  const refs = await Refs.open(project, { scope: options.scope });
  const { store } = refs;
  const first = await recordOf(project, refs, beforeRef ?? currentRef(project, refs, options));
  const second = afterRef === undefined ? undefined : await recordOf(project, refs, afterRef);
  const before = await sideOf(refs, first);
  const { after, changes } = second
    ? { after: await sideOf(refs, second), changes: await betweenSnapshots(store, first, second) }
    : await againstWorktree(project, store, first, before, options);

  const changed = new Set(changes.map(({ path }) => path));
  const selection = project.select(
    narrowed(project, first, options),
    (path) => changed.has(path) || project.isOnDisk(path),
  );
  await warnOfUnknown(project, store, first, changes, options);
  const isSelected = ({ path, before }: Change) =>
    !selection || selection.includes(path) || selection.includes(before?.path ?? path);
  const tolerance = { rtol: options.rtol ?? 0, atol: options.atol ?? 0 };
  const comparison: Comparison = {
    store,
    before: first.id,
    after: second?.id ?? null,
    code: await compareCode(project, store, before.code, after.code),
    params: compareValues(before.params, after.params, EXACT),
    meta: compareValues(before.meta, after.meta, EXACT),
    metrics: compareValues(before.metrics, after.metrics, tolerance),
    changes: findRenames(changes).filter(isSelected),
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
  const [from, to] = [outputFolderOf(before), outputFolderOf(after)];
  if (from === undefined || to === undefined || isWithin(from, to) || isWithin(to, from)) {
    return diffEntries(...(await readUnshared(pagesOf(store), [before.manifest, after.manifest])));
  }
  // Two jobs of a sweep: their output folders are what is to be compared, whatever they are called.
  const split = async (record: SnapshotRecord, folder: Path) => {
    const entries = await readEntries(store, record);
    const inner = entries.filter(({ path }) => path !== folder && isWithin(path, folder));
    return {
      outer: entries.filter(({ path }) => !isWithin(path, folder) && !isWithin(folder, path)),
      inner: inner.map((entry) => ({ ...entry, path: below(folder, entry.path), entry })),
    };
  };
  const [old, current] = [await split(before, from), await split(after, to)];
  const paired = diffEntries(old.inner, current.inner).map(({ status, before, after }) => {
    return { path: (after ?? before)!.entry.path, status, before: before?.entry, after: after?.entry };
  });
  return [...diffEntries(old.outer, current.outer), ...paired];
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
  const entries = (await readEntries(store, record)).filter(isSelected);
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
  const folder = project.pathOf('.');
  const valueFiles = new ValueFiles(project, valueFilesOf(project, record, folder), [outputFolderOf(record) ?? scope]);
  const values = await valueFiles.read([...valueFiles.tracked(now.worktree, [scope, folder]), ...now.entries]);
  return {
    after: { ...values, meta: before.meta, code: { ...now.code, changed } },
    changes: diffEntries(entries, hashed.entries.filter(isSelected)),
  };
}
