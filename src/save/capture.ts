import { later } from '../base/concurrency';
import { VioError } from '../base/errors';
import { isWithin, type Path, parentOf, toText } from '../base/paths';
import type { Selection } from '../base/selection';
import { shellQuote } from '../base/text';
import { type Code, captureCode } from '../code/code';
import { codeSizeLimit } from '../code/settings';
import { readCodeState } from '../git/tracked';
import { type Position, readPosition, scopeLine } from '../project/position';
import type { Project } from '../project/project';
import type { Worktree } from '../project/worktree';
import { type Coverage, EVERYTHING, without } from '../snapshot/coverage';
import type { Entry } from '../snapshot/entry';
import { readEntries } from '../store/read/pages';
import { peekRecord } from '../store/records';
import type { Store } from '../store/store';
import { type Survey, survey } from '../worktree/scan/survey';

export interface CaptureOptions {
  scope?: Path;
  selection?: Selection;
  follow?: string[];
  /** Paths or globs to leave out, as typed. */
  exclude?: string[];
  /** The line of snapshots whose position counts. The default is the scope's. */
  line?: string;
  requireClean?: boolean;
}

/** A worktree at one moment: its untracked files, its code, and the snapshot that it last had. */
export interface Capture extends Survey {
  readonly code: Code;
  /** What `exclude` names, for a later scan that is to leave out the same. */
  readonly excluded: Selection | undefined;
  readonly position: Position | undefined;
}

export async function capture(project: Project, store: Store, options: CaptureOptions = {}): Promise<Capture> {
  const { scope = '', selection, follow } = options;
  // Git checks the tracked files while the walk goes on.
  const tracking = project.readTracked();
  const reading = later(readCodeState(project.repository.root, tracking));
  const worktree = project.worktree(await tracking, follow);
  checkArguments(project, options);
  const position = readPosition(worktree, options.line ?? scopeLine(scope));
  const excluded = project.select(options.exclude);
  if (excluded?.includes('')) {
    throw new VioError('usage', '--exclude names the whole worktree.', { hint: 'Name a file, a folder or a glob.' });
  }
  const surveyed = await survey(project, worktree, {
    scope,
    selection,
    excluded,
    reference: () => entriesAt(store, position),
  });
  const code = captureCode(worktree, await reading, codeSizeLimit(project.config));
  if (options.requireClean && code.dirty) {
    throw new VioError('failed', 'Tracked files have uncommitted changes:', {
      details: [...code.changed, ...code.removed].map(({ path }) => toText(path)),
      hint: 'Commit or stash them, or drop --require-clean to save them with the snapshot.',
    });
  }
  return { ...surveyed, code, position, excluded };
}

/** Empty if the store lacks that snapshot. */
export async function entriesAt(store: Store, position: Position | undefined): Promise<Entry[]> {
  const record = position && (await peekRecord(store, position.id));
  return record ? readEntries(store, record) : [];
}

function checkArguments(project: Project, { scope, selection, follow = [] }: CaptureOptions): void {
  for (const link of follow.filter((name) => !project.isOnDisk(project.pathOf(name)))) {
    throw new VioError('failed', `There is no link ${link} to follow.`, { hint: 'Check the name.' });
  }
  if (scope && selection && !isWithin(selection.common, scope)) {
    throw new VioError('usage', `The paths are not all within the scope ${shellQuote(toText(scope))}.`, {
      hint: 'Paths start at the current folder, also with --scope.',
    });
  }
}

/** The fields of a record that follow from the scan: what it covers, what it could not read, and what it followed. */
export function scanFields({ worktree, unreadable, leftOut, entries, cleaned }: Survey, position?: Position) {
  const keptOut = leftOut.filter(({ reason }) => ['ignored', 'excluded', 'secret'].includes(reason));
  // A folder stands for all that it holds, so the outermost cleaned paths are enough.
  const absent = [...cleaned].filter((path) => !cleaned.has(parentOf(path))).map((path) => ({ path }));
  const coverage = without(position?.coverage ?? EVERYTHING, [...unreadable, ...keptOut, ...absent]);
  const follow = followed(worktree, entries);
  return { coverage, problems: unreadable, follow: follow.length > 0 ? follow : undefined };
}

/** The worktree's coverage for its next position: a path that it was not given is covered once something is there. */
export function currentCoverage({ position, entries }: Capture): Coverage {
  const { only, except } = position?.coverage ?? EVERYTHING;
  const present = new Set(except?.length ? entries.map(({ path }) => path) : []);
  return { only, except: except?.filter((path) => !present.has(path)) };
}

function followed({ follow }: Worktree, entries: readonly Entry[]): string[] {
  if (follow.size === 0) return [];
  return entries.filter(({ path, type }) => type !== 'symlink' && follow.has(path)).map(({ path }) => toText(path));
}
