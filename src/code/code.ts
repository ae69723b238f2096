import { join } from 'node:path';
import { isAbsent } from '../base/errors';
import { byPath, fromText, joinPaths, type Path, toText } from '../base/paths';
import type { CommitPlace } from '../git/commit-files';
import type { CodeState } from '../git/tracked';
import type { Worktree } from '../project/worktree';
import { type Entry, newEntry } from '../snapshot/entry';
import type { SnapshotRecord } from '../snapshot/record';
import { readEntries } from '../store/read/pages';
import type { Store } from '../store/store';
import { type DiskEntry, look } from '../worktree/disk-entry';

/** The state of the tracked files, as a snapshot keeps it. */
export interface Code extends Pick<SnapshotRecord, 'commit' | 'branch' | 'dirty' | 'submodules'> {
  changed: readonly Entry[];
  removed: readonly Entry[];
  /** The commit's own files, over which the changes are laid. Undefined if they are left to git. */
  committed?: SavedCommit | CommitInWorktree;
}

export type CommitRoots = Pick<SnapshotRecord['attachments'], 'tracked' | 'omitted'>;

/** A commit whose files are in the store. One without any files has no roots. */
export interface SavedCommit {
  roots: CommitRoots;
}

/** A commit whose files are yet to be saved. */
export interface CommitInWorktree {
  worktree: Worktree;
  /** Larger files are left to git. */
  sizeLimit: number;
}

export function savedCommitOf({ committed }: Pick<Code, 'committed'>): SavedCommit | undefined {
  return committed && 'roots' in committed ? committed : undefined;
}

/** The tracked paths that were changed or removed since the commit. */
export function editedPaths({ changed, removed }: Code): Set<Path> {
  return new Set([...changed, ...removed].map(({ path }) => path));
}

/** The main repository, and then the submodules, outer ones first. */
export function commitPlaces(root: string, { commit, submodules = {} }: Code): CommitPlace[] {
  const inner = Object.keys(submodules)
    .sort()
    .map((path) => ({ folder: join(root, path), prefix: fromText(path), commit: submodules[path]! }));
  return [{ folder: root, prefix: '', commit }, ...inner];
}

/**
 * The changed files themselves are kept, not git's diff of them, which follows the user's config and can lose bytes.
 * Without a `sizeLimit`, the commit's own files are left to git.
 */
export function captureCode(worktree: Worktree, state: CodeState, sizeLimit: number | undefined): Code {
  const { root } = worktree;
  const changed: DiskEntry[] = [];
  const removed = new Set(state.removed);
  for (const path of state.changed) {
    try {
      const entry = look(path, joinPaths(root, path));
      if (entry && entry.type !== 'dir') changed.push(entry);
      else removed.add(path);
    } catch (error) {
      if (!isAbsent(error)) throw error;
    }
  }
  const submodules = [...state.submodules].map(([path, commit]) => [toText(path), commit]);
  const hasFiles = worktree.tracked.paths.length + removed.size > 0;
  const toSave = sizeLimit === undefined ? undefined : { worktree, sizeLimit };
  return {
    committed: toSave && !hasFiles ? { roots: {} } : toSave,
    commit: state.commit,
    branch: state.branch,
    dirty: state.isDirty,
    submodules: submodules.length > 0 ? Object.fromEntries(submodules) : undefined,
    changed: changed.sort(byPath),
    removed: [...removed].map((path) => newEntry(path, 'file')).sort(byPath),
  };
}

export function cleanCode(commit: string, branch = ''): Code {
  return { commit, branch, dirty: false, changed: [], removed: [] };
}

export async function readCode(store: Store, record: SnapshotRecord): Promise<Code> {
  const { commit, branch, dirty, submodules } = record;
  const { tracked, omitted } = record.attachments;
  (await store.catalog()).expect(record);
  const changed = await readEntries(store, record, { attachment: 'code' });
  return {
    commit,
    branch,
    dirty,
    submodules,
    committed: record.codeSaved ? { roots: { tracked, omitted } } : undefined,
    changed,
    removed: await readEntries(store, record, { attachment: 'removed' }),
  };
}
