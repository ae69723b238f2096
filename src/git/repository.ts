import { resolve } from 'node:path';
import { VioError } from '../base/errors';
import { tryGit } from './run';

export interface Repository {
  /** The top of the worktree. */
  root: string;
  /** This worktree's own folder in git's. */
  gitFolder: string;
  /** What all worktrees share. */
  commonFolder: string;
}

/** Git's settings. Section and key are in lower case, as git prints them. */
export type GitConfig = ReadonlyMap<string, string>;

/** Returns the error where there is no repository, since some commands can do without one. */
export async function findRepository(folder: string): Promise<Repository | VioError> {
  const args = ['rev-parse', '--show-toplevel', '--absolute-git-dir', '--git-common-dir'];
  const { status, stdout, stderr } = await tryGit(folder, args);
  const [root, gitFolder, commonFolder] = stdout.toString().split('\n');
  if (status === 0 && root) return { root, gitFolder: gitFolder!, commonFolder: resolve(folder, commonFolder!) };
  if (/not a git repository/i.test(stderr)) {
    return new VioError('failed', `${folder} is not in a git repository.`, { hint: 'Go to one, or run `git init`.' });
  }
  const hint = /git config .*/.exec(stderr)?.[0];
  return new VioError('failed', `git cannot work in ${folder}: ${stderr.split('\n')[0]!.replace(/^fatal: /, '')}.`, {
    hint: hint ? `If you trust it, run: ${hint}` : 'Run vio in a worktree.',
  });
}

export async function readGitConfig(folder: string): Promise<GitConfig> {
  const { stdout } = await tryGit(folder, ['config', '--list', '-z']);
  const settings = stdout.toString().split('\0').filter(Boolean);
  return new Map(
    settings.map((setting) => {
      const end = setting.indexOf('\n');
      return end < 0 ? [setting, 'true'] : [setting.slice(0, end), setting.slice(end + 1)];
    }),
  );
}

export function gitFlag(config: GitConfig, key: string, fallback: boolean): boolean {
  return config.has(key) ? /^(true|yes|on|1)$/i.test(config.get(key)!) : fallback;
}

/** The commit that a revision names, if git knows one. */
export async function resolveCommit(root: string, revision: string): Promise<string | undefined> {
  if (revision.startsWith('-') || revision.includes('\0')) return undefined;
  const { status, stdout } = await tryGit(root, ['rev-parse', '--verify', '--quiet', `${revision}^{commit}`]);
  const commit = stdout.toString().trim();
  return status === 0 && /^[0-9a-f]+$/.test(commit) ? commit : undefined;
}
