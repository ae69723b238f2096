import { isAbsent } from '../base/errors';
import { byPath, joinPaths, toText } from '../base/paths';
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
}

/** The changed files themselves are kept, not git's diff of them, which follows the user's config and can lose bytes. */
export function captureCode({ root }: Worktree, state: CodeState): Code {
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
  return {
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
  const changed = await readEntries(store, record, { attachment: 'code' });
  return {
    commit,
    branch,
    dirty,
    submodules,
    changed,
    removed: await readEntries(store, record, { attachment: 'removed' }),
  };
}
