import { join } from 'node:path';
import { withTemporaryFolder } from '../base/temporary';
import { initRepository, OWN_INDEX_SETTINGS, pathList } from '../git/commit-files';
import { git, OTHER_REPOSITORY } from '../git/run';
import type { Project } from '../project/project';
import type { Change } from '../snapshot/diff';
import type { Store } from '../store/store';
import { restoreInto } from '../worktree/restore/restore';
import type { LocalContent } from '../worktree/restore/stage';
import { DIFF_TREE } from './trees';

export interface FileChanges {
  changes: Change[];
  local: LocalContent;
  /** A commit of the project. A binary patch must name its files with the same kind of hash. */
  commit: string;
}

/** git's patch for changed files, made in a scratch repository so that the project's is not needed. */
export function diffFiles(project: Project, store: Store, { changes, local, commit }: FileChanges, flags: string[]) {
  return withTemporaryFolder(project.scratchFolder, async (scratch) => {
    await initRepository(scratch, commit);
    const settings = [...OWN_INDEX_SETTINGS, '-c', 'core.autocrlf=false'];
    const trees: string[] = [];
    for (const side of ['before', 'after'] as const) {
      const folder = join(scratch, side);
      const entries = changes.flatMap((change) => change[side] ?? []);
      if (entries.length > 0) await restoreInto(store, folder, entries, local);
      const workTree = entries.length > 0 ? folder : scratch;
      const place = { GIT_DIR: join(scratch, '.git'), GIT_WORK_TREE: workTree, GIT_INDEX_FILE: `${folder}.index` };
      const env = { ...OTHER_REPOSITORY, ...place };
      const input = pathList(entries.map(({ path }) => path));
      await git(workTree, [...settings, 'update-index', '--add', '-z', '--stdin'], { env, input });
      trees.push(String(await git(workTree, [...settings, 'write-tree'], { env })).trim());
    }
    return git(scratch, [...settings, ...DIFF_TREE, ...flags, ...trees], { env: OTHER_REPOSITORY });
  });
}
