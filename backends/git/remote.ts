import { existsSync, readdirSync, realpathSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { codeOf, VioError } from '../../src/base/errors';
import { hideCredentials } from '../address';

export type GitKind = 'git' | 'git-lfs';

/** A branch of a repository, checked so that neither can make git, ssh or a shell run something. */
export interface Remote {
  kind: GitKind;
  /** May hold a credential. An absolute path for a repository on this machine. */
  url: string;
  branch: string;
  address: string;
}

const DEFAULT_BRANCH = 'vio-store';

const LOGIN = String.raw`(\w[\w.@+-]*@)?(\w[\w.-]*|\[[\da-f:.]+\])`;
/** git-lfs hands the path to the far side's shell without quotes. */
const PATH = String.raw`(?!-)[\p{L}\p{N}_./~+@=,-]+`;
const URLS = [
  /^https?:\/\/[^\s/]+(\/\S*)?$/i,
  new RegExp(String.raw`^(ssh|git)://${LOGIN}(:\d+)?/${PATH}$`, 'iu'),
  new RegExp(`^${LOGIN}:(?!//)${PATH}$`, 'iu'),
  /^\//,
];

export function remoteOf(kind: GitKind, location: string, branch = DEFAULT_BRANCH): Remote {
  const address = hideCredentials(`${kind}+${location}`);
  const url = /^file:\/\/(localhost)?\//.test(location) ? pathOf(location) : location;
  if (/\p{Cc}/u.test(url) || !URLS.some((form) => form.test(url))) {
    throw new VioError('usage', `${address} is not a git address that vio accepts.`, {
      hint: `After ${kind}+ comes a path, user@host:path, or a URL with https, http, ssh, git or file.`,
    });
  }
  if (!/^\w[\w.-]*(\/\w[\w.-]*)*$/.test(branch) || /\.\.|\.$|\.lock(\/|$)|^HEAD$/.test(branch)) {
    throw new VioError('usage', `${JSON.stringify(branch)} cannot be the branch of a store.`, {
      hint: 'Use letters, digits, dots, dashes and slashes for branch under [git] in .vio.ini.',
    });
  }
  return { kind, url: url.startsWith('/') && existsSync(url) ? realpathSync(url) : url, branch, address };
}

function pathOf(url: string): string {
  try {
    return fileURLToPath(url);
  } catch {
    return url.replace(/^file:\/\/(localhost)?/, '');
  }
}

export function isLocal({ url }: Remote): boolean {
  return url.startsWith('/');
}

/** Whether it is a place on this machine where a repository is yet to be made. */
export function isVacant(remote: Remote): boolean {
  if (!isLocal(remote)) return false;
  try {
    return readdirSync(remote.url).length === 0;
  } catch (error) {
    return codeOf(error) === 'ENOENT';
  }
}

/** A repository inside a worktree may have come with someone else's clone, hooks and config included. */
const RUN_NOTHING = [
  'core.hooksPath=/dev/null',
  'core.fsmonitor=false',
  'core.alternateRefsCommand=true',
  'receive.denyCurrentBranch=refuse',
  'receive.autogc=false',
];

/** Options of a push or fetch that make a repository on this machine write durably, and keep it from running programs. */
export function localOptions(remote: Remote, service: 'receive-pack' | 'upload-pack'): string[] {
  if (!isLocal(remote)) return [];
  const isUntrusted = insideWorktree(remote.url);
  const settings = ['core.fsync=committed,reference', ...(isUntrusted ? RUN_NOTHING : [])];
  const flags = settings.map((setting) => `-c ${setting}`).join(' ');
  const offline = isUntrusted ? 'GIT_NO_LAZY_FETCH=1 GIT_ALLOW_PROTOCOL=none ' : '';
  return [`--${service}=${offline}git ${flags} ${service}`];
}

function insideWorktree(path: string): boolean {
  const parent = dirname(path);
  return parent !== path && (existsSync(join(parent, '.git')) || insideWorktree(parent));
}
