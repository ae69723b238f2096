import { existsSync, mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Path } from '../base/paths';
import { withTemporaryFolder } from '../base/temporary';
import { git, OTHER_REPOSITORY, tryGit } from './run';

/** For work in an index of vio's own: it is one plain file, it has every path, and writing it runs no hook. */
export const OWN_INDEX_SETTINGS = [
  'core.filemode=true',
  'core.symlinks=true',
  'core.ignorecase=false',
  'core.splitIndex=false',
  'core.fsmonitor=false',
  'core.sparseCheckout=false',
  'core.quotePath=false',
  'core.hooksPath=/dev/null',
].flatMap((setting) => ['-c', setting]);

/** A commit in the main repository or in a submodule. */
export interface CommitPlace {
  /** The top of that repository's worktree, absolute. */
  folder: string;
  /** The same from the top of the project. Empty for the main repository. */
  prefix: Path;
  commit: string;
}

export interface CommitFile {
  /** From the top of its own repository. */
  name: Path;
  type: 'file' | 'symlink';
  isExecutable: boolean;
}

/** Paths as git reads them with `-z --stdin`. */
export function pathList(paths: readonly Path[]): Buffer {
  return Buffer.from(paths.map((path) => `${path}\0`).join(''), 'latin1');
}

/** `GIT_DIR` and its like, if set, are meant for the main repository only. */
export function environmentOf({ prefix }: CommitPlace) {
  return prefix ? OTHER_REPOSITORY : undefined;
}

/** Without submodules. */
export async function listCommit(place: CommitPlace): Promise<CommitFile[]> {
  const listing = await git(place.folder, ['ls-tree', '-r', '-z', place.commit], { env: environmentOf(place) });
  const lines = listing.toString('latin1').split('\0');
  return lines
    .filter((line) => line.startsWith('blob', 7))
    .map((line) => ({
      name: line.slice(line.indexOf('\t') + 1),
      type: line.startsWith('120000') ? 'symlink' : 'file',
      isExecutable: line.startsWith('100755'),
    }));
}

/** By name, the `filter` attribute of the files that have one, such as `lfs`. */
export async function readFilters(place: CommitPlace, names: Path[]): Promise<Map<Path, string>> {
  const filters = new Map<Path, string>();
  if (names.length === 0) return filters;
  const options = { env: environmentOf(place), input: pathList(names) };
  const output = await git(place.folder, ['check-attr', '-z', '--stdin', 'filter'], options);
  // Each answer has three fields: the name, the attribute and its value.
  const fields = output.toString('latin1').split('\0');
  for (let at = 0; at + 2 < fields.length; at += 3) {
    if (!['unspecified', 'unset'].includes(fields[at + 2]!)) filters.set(fields[at]!, fields[at + 2]!);
  }
  return filters;
}

/**
 * Writes files of a commit into an existing folder as a checkout would, with the repository's filters and line ends.
 * The repository's index stays as it is. A file that git cannot give is absent afterwards. With `isOffline`, git-lfs
 * files come as their pointers, and a partial clone fetches nothing.
 */
export function writeCommitFiles(place: CommitPlace, names: Path[], destination: string, { isOffline = false } = {}) {
  return withTemporaryFolder(undefined, async (scratch) => {
    const own = environmentOf(place);
    const gitFolder = await git(place.folder, ['rev-parse', '--absolute-git-dir'], { env: own });
    const env = {
      ...own,
      ...(isOffline && { GIT_LFS_SKIP_SMUDGE: '1', GIT_NO_LAZY_FETCH: '1' }),
      GIT_DIR: gitFolder.toString().replace(/\n$/, ''),
      GIT_WORK_TREE: destination,
      GIT_INDEX_FILE: join(scratch, 'index'),
    };
    await git(destination, [...OWN_INDEX_SETTINGS, 'read-tree', place.commit], { env });
    const args = [...OWN_INDEX_SETTINGS, 'checkout-index', '--force', '-z', '--stdin'];
    await tryGit(destination, args, { env, input: pathList(names) });
  });
}

/** False also for a submodule that is not checked out. */
export async function hasCommit(place: CommitPlace): Promise<boolean> {
  if (place.prefix && !existsSync(join(place.folder, '.git'))) return false;
  const env = { ...environmentOf(place), GIT_NO_LAZY_FETCH: '1' };
  return (await tryGit(place.folder, ['cat-file', '-e', `${place.commit}^{commit}`], { env })).status === 0;
}

/** Makes an empty repository without hooks, with the same kind of hash as `commit`. */
export async function initRepository(folder: string, commit: string): Promise<void> {
  mkdirSync(folder, { recursive: true });
  const env = { ...OTHER_REPOSITORY, GIT_DEFAULT_HASH: commit.length === 64 ? 'sha256' : 'sha1' };
  await git(folder, ['init', '--quiet'], { env: { ...env, GIT_DEFAULT_REF_FORMAT: 'files' } });
  rmSync(join(folder, '.git', 'hooks'), { recursive: true, force: true });
}
