import { relative } from 'node:path';
import { VioError } from '../base/errors';
import { isWithinAny, type Path, toText } from '../base/paths';
import { shellQuote } from '../base/text';
import type { Reason } from '../project/left-out';
import type { Project } from '../project/project';
import type { Scan } from '../project/scan';
import type { Selection } from '../project/selection';
import { type Position, scopeLine, writePosition } from '../project/state';
import { isOriginalStore } from '../project/stores';
import type { Worktree } from '../project/worktree';
import type { Entry } from '../snapshot/entry';
import { Notes } from '../snapshot/notes';
import type { SnapshotRecord } from '../snapshot/record';
import type { Snapshot } from '../snapshot/snapshot';
import { readEntries } from '../store/pages';
import type { Store } from '../store/store';
import { blindSpots, type Capture, capture, stillAbsent } from './capture';
import { Refs } from './refs';
import { recordValueFiles } from './run-paths';
import { type Saved, saveSnapshot } from './save';
import { ValueFiles, type ValueOptions } from './values';

export interface CommitOptions extends ValueOptions {
  message?: string;
  meta?: Record<string, string>;
  /** Save only these paths or globs. */
  paths?: string[];
  /** Make the tarball self-contained. */
  full?: boolean;
  /** Links whose content to save. */
  follow?: string[];
  /** Refuse uncommitted changes to tracked files. */
  requireClean?: boolean;
  /** A folder with a history of its own. */
  scope?: string;
  branch?: string;
  /** A REF whose other files to carry forward. Needs `paths`. */
  onto?: string;
}

export interface CommitResult {
  snapshot: Snapshot;
  /** The store's address. */
  store: string;
  /** What the store grew by. */
  newBytes: number;
  /** A folder's path ends in `/`. */
  leftOut: { path: string; reason: Reason }[];
  /** The snapshot lacks these. */
  unreadable: { path: string; reason: string }[];
}

export async function commit(project: Project, options: CommitOptions = {}): Promise<CommitResult> {
  project.requireRepository();
  const store = await project.stores.open('write');
  const onto = options.onto === undefined ? undefined : await readOnto(project, store, options);
  const scope = project.pathOf(options.scope ?? `${project.repository.root}/${onto?.record.scope ?? ''}`);
  const known = new Set(onto?.entries.map(({ path }) => path));
  const selection = project.select(options.paths, (path) => known.has(path) || project.isOnDisk(path));
  const now = await capture(project, store, { ...options, scope, selection });
  checkMatches(project, options, now, onto?.entries ?? []);

  const { worktree, position } = now;
  const blind = new Set([...now.unreadable, ...now.leftOut].map(({ path }) => path));
  const valueFiles = new ValueFiles(project, options, [scope]);
  const values = await valueFiles.read([...valueFiles.tracked(worktree, [scope, project.pathOf('.')]), ...now.entries]);
  const parent = onto?.record.id ?? position?.id;
  const saved = await saveSnapshot(store, {
    code: now.code,
    files: now.entries,
    carried: onto?.entries.filter(({ path }) => !selection!.includes(path) || isWithinAny(path, blind)),
    fields: {
      ...commonFields(project, options, scope),
      ...blindSpots(now, position),
      kind: 'commit',
      parents: parent ? [parent] : [],
      partial: onto ? onto.record.partial : (selection?.paths ?? position?.only)?.map(toText),
      valueFiles: recordValueFiles(options, (typed) => toText(project.pathOf(typed))),
      metrics: { ...onto?.record.metrics, ...values.metrics },
      params: { ...onto?.record.params, ...values.params },
    },
  });
  now.remember();
  const original = parent ? undefined : project.originalStore;
  if (original && isOriginalStore(original)) {
    const source = shellQuote(relative(project.folder, original));
    project.context.warn(`The original vio's store is left as it is. To take in its snapshots: vio import ${source}`);
  }
  const only = onto ? presentPaths(now, onto.record, selection!) : position?.only;
  moveTo(project, worktree, scope, { ...stillAbsent(now), id: saved.record.id, only });
  return describeSaved(project, store, now, saved);
}

export function commonFields(project: Project, { message, meta, full, branch }: CommitOptions, scope: Path) {
  const texts = Object.entries(meta ?? {}).map(([key, value]) => [key, String(value)]);
  return {
    author: project.author,
    message: String(message ?? ''),
    meta: Object.fromEntries(texts),
    full: full || undefined,
    branch,
    scope: toText(scope),
  };
}

/** The snapshot is safe by now, so a git folder that cannot be written is only worth a warning. */
export function moveTo(project: Project, worktree: Worktree, scope: Path, position: Position): void {
  try {
    writePosition(worktree, scopeLine(scope), position);
  } catch (error) {
    project.context.warn(`Could not note the current snapshot in git's folder: ${(error as Error).message}`);
  }
}

/** Also gives the warnings that every saved snapshot deserves. */
export function describeSaved(project: Project, store: Store, scan: Scan, saved: Saved): CommitResult {
  const { warn } = project.context;
  for (const { path, kind, reason } of saved.problems)
    if (kind === 'unsteady') warn(`Left out ${toText(path)}: ${reason}.`);
  for (const link of scan.outwardLinks.slice(0, 5).map(toText)) {
    warn(
      `${link} links to a folder outside the project, whose content is not saved. To save it: --follow ${shellQuote(link)}`,
    );
  }
  const unreadable = [...scan.unreadable, ...saved.problems.filter(({ kind }) => kind === 'unreadable')];
  return {
    snapshot: new Notes(new Map()).apply(saved.record),
    store: store.address,
    newBytes: saved.newBytes,
    leftOut: describeLeftOut(scan),
    unreadable: unreadable.map(({ path, reason }) => ({ path: toText(path), reason })),
  };
}

export function describeLeftOut({ leftOut }: Scan): CommitResult['leftOut'] {
  return leftOut.map(({ path, isFolder, reason }) => ({ path: toText(path) + (isFolder ? '/' : ''), reason }));
}

async function readOnto(project: Project, store: Store, { onto, paths, scope }: CommitOptions) {
  if (!paths?.length) {
    throw new VioError('usage', '--onto needs the paths to replace.', { hint: 'vio commit --onto REF -- PATH...' });
  }
  const record = await (await Refs.open(project, { store, scope })).record(onto!);
  return { record, entries: await readEntries(store, record) };
}

/** A worktree that was at REF already still has what it had of it. Any other has just the named paths. */
function presentPaths({ position, entries }: Capture, onto: SnapshotRecord, selection: Selection): Path[] | undefined {
  const matched = selection.hasGlobs ? entries.filter(({ type }) => type !== 'dir').map(({ path }) => path) : [];
  const before = position?.id === onto.id ? position.only : [];
  return before && [...new Set([...before, ...selection.paths, ...matched])];
}

function checkMatches(project: Project, { paths = [], scope }: CommitOptions, now: Capture, carried: Entry[]): void {
  const candidates = [now.entries, now.unreadable, carried];
  for (const name of scope === undefined || paths.length > 0 ? paths : [scope]) {
    const one = project.select(
      [name],
      (path) => project.isOnDisk(path) || carried.some((entry) => entry.path === path),
    )!;
    const isWhole = one.paths[0] === '' || (name === scope && now.worktree.tracked.hasFolder(one.common));
    if (isWhole || candidates.some((list) => list.some(({ path }) => one.includes(path)))) continue;
    const leftOut = now.leftOut.find(({ path }) => one.includes(path) || one.leadsInto(path));
    throw new VioError(
      'failed',
      `${name} matches no untracked file${leftOut ? ` but what is left out (${leftOut.reason})` : ''}.`,
      {
        hint: leftOut
          ? `To keep it, add !${toText(leftOut.path)} to .vioignore.`
          : '`vio status` shows what can be saved.',
      },
    );
  }
}
