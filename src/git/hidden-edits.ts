import fs from 'node:fs';
import { join, resolve } from 'node:path';
import type { Path } from '../base/paths';
import { withTemporaryFolder } from '../base/temporary';
import { pathList } from './commit-files';
import { type GitOptions, git } from './run';

/** So that the copy of the index is one plain file, and writing it runs no hook. */
const SETTINGS = ['core.splitIndex=false', 'core.ignoreStat=false', 'core.hooksPath=/dev/null'].flatMap((setting) => [
  '-c',
  setting,
]);

/**
 * git does not look at files marked `skip-worktree` or `assume-unchanged`. This runs a git command with a copy of the
 * index in which these paths have neither mark. The real index stays as it is.
 */
export function gitWithoutMarks(folder: string, marked: Path[], args: string[], env: GitOptions['env']) {
  return withTemporaryFolder(undefined, async (scratch) => {
    const index = resolve(folder, String(await git(folder, ['rev-parse', '--git-path', 'index'], { env })).trimEnd());
    const copy = join(scratch, 'index');
    const { atime, mtime } = fs.statSync(index);
    fs.copyFileSync(index, copy);
    // git compares the index's time with the files', to tell which of them it must read.
    fs.utimesSync(copy, atime, mtime);
    const options = { env: { ...env, GIT_INDEX_FILE: copy } };
    const input = pathList(marked);
    for (const flag of ['--no-skip-worktree', '--no-assume-unchanged']) {
      await git(folder, [...SETTINGS, 'update-index', flag, '-z', '--stdin'], { ...options, input });
    }
    return git(folder, [...SETTINGS, ...args], options);
  });
}
