import { VioError } from '../../src/base/errors';
import { KiB } from '../../src/base/limits';
import { isKey } from '../backend';
import type { GitKind, Remote } from './remote';

/** Smaller blobs come with every fetch. The others come on demand, if the server can filter. */
export const LARGE_BLOB = 256 * KiB;

/** A blob of the branch, whose size is unknown until it is fetched, or a local file that is staged to become one. */
export type Blob = { id: string; size?: number } | { file: string; size: number };

/**
 * The files that hold one object: `KEY`, or `KEY+part00000` and so on. Beside them, `.NAME.info` holds what git cannot
 * tell: the sizes of blobs that are fetched on demand, and the time of a key under `state/`.
 */
export interface Entry {
  parts: Blob[];
  info?: Blob;
}

export interface Info {
  sizes?: number[];
  time?: number;
}

export type Tree = Map<string, Entry & { paths: string[] }>;

const ABOUT = 'This branch is a vio store. Join a file that is cut into parts with: cat NAME+part* > NAME\n';
const INFO_FILE = /(^|\/)\.([^/]+)\.info$/;
const THROUGH_LFS = 'filter=lfs diff=lfs merge=lfs';

/** What a new branch starts with. */
export function initialFiles(kind: GitKind): Record<string, string> {
  const lfs = kind === 'git-lfs' ? `*.tar.zst ${THROUGH_LFS}\n*.tar.zst+part* ${THROUGH_LFS}\n` : '';
  return { [`.vio-${kind}`]: ABOUT, '.gitattributes': `* -text\n${lfs}` };
}

export function filesOf(key: string, { parts, info }: Entry): [path: string, blob: Blob][] {
  const files = parts.map((part, position): [string, Blob] => [
    parts.length === 1 ? key : `${key}+part${String(position).padStart(5, '0')}`,
    part,
  ]);
  return info ? [...files, [key.replace(/[^/]+$/, '.$&.info'), info]] : files;
}

/** Reads the output of `git ls-tree -r -l -z`, and refuses a branch that is not a store of this kind. */
export function parseTree(listing: string, remote: Remote): Tree {
  const tree: Tree = new Map();
  let kind: string | undefined;
  for (const [, id = '', size = '', path = ''] of listing.matchAll(/(?:^|\0)100\d+ blob (\w+) +(\w+)\t([^\0]+)/g)) {
    if (path === '.vio-git' || path === '.vio-git-lfs') kind = path.slice('.vio-'.length);
    const isInfo = INFO_FILE.test(path);
    const key = isInfo ? path.replace(INFO_FILE, '$1$2') : path.replace(/\+part\d{5}$/, '');
    if (!isKey(key)) continue;
    const entry = tree.get(key) ?? { parts: [], paths: [] };
    tree.set(key, entry);
    entry.paths.push(path);
    const blob = { id, size: /^\d+$/.test(size) ? Number(size) : undefined };
    if (isInfo) entry.info = blob;
    else entry.parts.push(blob);
  }
  if (kind !== remote.kind) throw foreignBranch(remote, kind);
  return tree;
}

function foreignBranch({ address, branch, kind }: Remote, found: string | undefined): VioError {
  if (found) {
    return new VioError('failed', `The branch ${branch} of ${address} is a ${found} store, not a ${kind} one.`, {
      hint: `Use the address ${found}${address.slice(kind.length)}.`,
    });
  }
  return new VioError('failed', `The branch ${branch} of ${address} holds something other than a vio store.`, {
    hint: 'Choose an unused name for branch under [git] in .vio.ini.',
  });
}

/** A field that is damaged is left out. */
export function parseInfo(bytes: Buffer): Info {
  try {
    const { sizes, time } = JSON.parse(bytes.toString());
    const sound = Array.isArray(sizes) && sizes.every((size) => Number.isSafeInteger(size) && size >= 0);
    return { sizes: sound ? sizes : undefined, time: typeof time === 'number' ? time : undefined };
  } catch {
    return {};
  }
}
