import { later } from '../base/concurrency';
import { VioError } from '../base/errors';
import { isWithin, type Path, toText } from '../base/paths';
import type { Selection } from '../base/selection';
import { shellQuote } from '../base/text';
import { type Code, captureCode } from '../code/code';
import { readCodeState } from '../git/tracked';
import { type Position, readPosition, scopeLine } from '../project/position';
import type { Project } from '../project/project';
import type { Worktree } from '../project/worktree';
import type { Entry } from '../snapshot/entry';
import { readEntries } from '../store/read/pages';
import { peekRecord } from '../store/records';
import type { Store } from '../store/store';
import { type Survey, survey } from '../worktree/scan/survey';

export interface CaptureOptions {
  scope?: Path;
  selection?: Selection;
  follow?: string[];
  /** The line of snapshots whose position counts. The default is the scope's. */
  line?: string;
  requireClean?: boolean;
}

/** A worktree at one moment: its untracked files, its code, and the snapshot that it last had. */
export interface Capture extends Survey {
  code: Code;
  position: Position | undefined;
}

export async function capture(project: Project, store: Store, options: CaptureOptions = {}): Promise<Capture> {
  const { scope = '', selection, follow } = options;
  // Git checks the tracked files while the walk goes on.
  const tracking = project.readTracked();
  const reading = later(readCodeState(project.repository.root, tracking));
  const worktree = project.worktree(await tracking, follow);
  checkArguments(project, options);
  const position = readPosition(worktree, options.line ?? scopeLine(scope));
  const found = await survey(project, worktree, { scope, selection, reference: () => entriesAt(store, position) });
  const code = captureCode(worktree, await reading);
  if (options.requireClean && code.dirty) {
    throw new VioError('failed', 'Tracked files have uncommitted changes:', {
      details: [...code.changed, ...code.removed].map(({ path }) => toText(path)),
      hint: 'Commit or stash them, or drop --require-clean to save them with the snapshot.',
    });
  }
  return { ...found, code, position };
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

/** The fields of a record that say what the snapshot did not look at. */
export function blindSpots({ worktree, unreadable, leftOut, entries }: Survey, position?: Position) {
  const ignored = leftOut.filter(({ reason }) => reason === 'ignored' || reason === 'secret');
  const unseen = [...[...unreadable, ...ignored].map(({ path }) => path), ...(position?.withheld ?? [])].map(toText);
  const follow = followed(worktree, entries);
  return { unseen, follow: follow.length > 0 ? follow : undefined };
}

/** What a worktree still lacks of its line of snapshots, without having deleted it. */
export function stillAbsent({ position, entries }: Capture): Omit<Position, 'id'> {
  const present = new Set(position?.withheld?.length ? entries.map(({ path }) => path) : []);
  return { only: position?.only, withheld: position?.withheld?.filter((path) => !present.has(path)) };
}

function followed({ follow }: Worktree, entries: Entry[]): string[] {
  if (follow.size === 0) return [];
  return entries.filter(({ path, type }) => type !== 'symlink' && follow.has(path)).map(({ path }) => toText(path));
}
