import { homedir } from 'node:os';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { VioError } from '../src/base/errors';

export const BACKEND_NAMES = ['posix', 'git', 'git-lfs', 's3', 'ssh', 'sftp', 'rclone'] as const;
export type BackendName = (typeof BACKEND_NAMES)[number];

export interface Address {
  backend: BackendName;
  /** An absolute path (posix), git's URL without vio's prefix (git, git-lfs), or the whole address (the others). */
  location: string;
}

const FORMS =
  'A store is a path, s3://bucket/prefix, git+URL, git-lfs+URL, ssh://[user@]host[:port]/path, sftp://[user@]host[:port]/path or rclone:REMOTE:PATH.';
const URL_SCHEME = /^([a-z][a-z0-9+.-]*):\/\//i;
const SCP_STYLE = /^[^/]+:/;
const CONFIGURED_RCLONE_REMOTE = /^rclone:[\p{L}\p{N}_.+@][\p{L}\p{N}_.+@ -]*:/u;
/** The options follow the name after a comma, and end at the first colon outside quotes. */
const RCLONE_OPTIONS = /^(rclone::?[^:,]*),(?:"[^"]*"|'[^']*'|[^:"'])*(?::|.*)/s;

/** Relative paths start at `folder`. `backend` settles an address that does not say its kind. */
export function parseAddress(text: string, folder: string, backend?: BackendName): Address {
  const address = parse(text, folder, backend);
  if (backend && address.backend !== backend) {
    throw new VioError('usage', `${hideCredentials(text)} is not an address of a ${backend} store.`, { hint: FORMS });
  }
  return address;
}

function parse(text: string, folder: string, backend?: BackendName): Address {
  if (text === '') throw new VioError('usage', 'The store address is empty.', { hint: FORMS });
  const [, prefix, rest = text] = /^(git|git-lfs)\+(.*)$/s.exec(text) ?? [];
  const kind = (prefix as BackendName | undefined) ?? backend;
  if (kind === 'git' || kind === 'git-lfs') {
    return { backend: kind, location: SCP_STYLE.test(rest) ? rest : resolvePath(rest, folder) };
  }
  if (text.startsWith('rclone:')) return { backend: 'rclone', location: text };
  const scheme = URL_SCHEME.exec(text)?.[1]?.toLowerCase();
  if (scheme === 's3' || scheme === 'ssh' || scheme === 'sftp') {
    return { backend: scheme, location: scheme + text.slice(scheme.length) };
  }
  if (scheme === 'file' && text.startsWith('file:///')) return { backend: 'posix', location: fileURLToPath(text) };
  if (scheme || /^[\w.-]+@[^/]+:/.test(text)) {
    throw new VioError('usage', `${hideCredentials(text)} is not a store address.`, { hint: FORMS });
  }
  return { backend: 'posix', location: resolvePath(text, folder) };
}

/** The text that `parseAddress` reads back as the same address from any folder. */
export function formatAddress({ backend, location }: Address): string {
  return backend === 'git' || backend === 'git-lfs' ? `${backend}+${location}` : location;
}

/** Whether an rclone address defines a remote or sets its options in place. Some options name a program to run. */
export function isInlineRclone({ backend, location }: Address): boolean {
  return backend === 'rclone' && !CONFIGURED_RCLONE_REMOTE.test(location);
}

/** Masks passwords and tokens wherever a URL stands in the text, and the options of an inline rclone remote. */
export function hideCredentials(text: string): string {
  return text
    .replace(RCLONE_OPTIONS, '$1,***:')
    .replace(/(https?:\/\/)[^/\s]*@/gi, '$1***@')
    .replace(/(:\/\/)[^/\s:@]*:[^\s@]*@/g, '$1***@');
}

function resolvePath(path: string, folder: string): string {
  return resolve(folder, path.replace(/^~(?=$|\/)/, homedir()));
}
