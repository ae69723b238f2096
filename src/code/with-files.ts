import type { Project } from '../project/project';
import { copyEntry, type Entry, overlay, withFolders } from '../snapshot/entry';
import type { SnapshotRecord } from '../snapshot/record';
import type { Store } from '../store/store';
import type { LocalContent } from '../worktree/restore/stage';
import { readCode } from './code';
import { warnOfLacking, withCodeFiles } from './files';

/** Files in path order. Their content is in the store, except for what is `local`. */
export interface FileTree {
  entries: Entry[];
  local?: LocalContent;
}

/** A snapshot's code with `files` laid over it, as `checkout --code` and `export --code` give it. */
export async function withCodeAndFiles<T>(
  project: Project,
  store: Store,
  record: SnapshotRecord,
  files: Entry[],
  use: (tree: FileTree) => Promise<T>,
): Promise<T> {
  const code = await readCode(store, record);
  return withCodeFiles(project, store, code, (codeFiles) => {
    warnOfLacking(project, code, codeFiles);
    // The commit's files are saved without times.
    const mtime = Date.parse(record.time);
    const dated = withFolders(codeFiles.files).map((entry) => copyEntry(entry, { mtime }));
    return use({ entries: overlay(dated, files), local: codeFiles.local });
  });
}
