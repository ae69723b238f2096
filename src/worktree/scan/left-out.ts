import fs from 'node:fs';
import ignore, { type Ignore } from 'ignore';
import { cannot, isAbsent } from '../../base/errors';
import { KiB } from '../../base/limits';
import { below, forDisk, joinPaths, nameOf, type Path, parentOf, toText } from '../../base/paths';
import { decodeText } from '../../base/text';
import type { Entry } from '../../snapshot/entry';

export const IGNORE_FILE = '.vioignore';

/** Only the first four can be brought back by a `!` rule. */
export type Reason =
  'secret' | 'environment' | 'cache' | 'ignored' | 'excluded' | 'vio store' | 'special file' | 'another job';

export interface LeftOut {
  path: Path;
  isFolder: boolean;
  reason: Reason;
}

/** The `.vioignore` files that apply in a folder, the nearest first. */
export interface Rules {
  folder: Path;
  patterns: Ignore;
  outer: Rules | undefined;
}

/** An unreadable file is an error: going on without it could save what it was meant to keep out. */
export function readRules(file: Path, folder: Path, outer: Rules | undefined): Rules | undefined {
  try {
    if (!fs.statSync(forDisk(file), { throwIfNoEntry: false })?.isFile()) return outer;
    const text = decodeText(fs.readFileSync(forDisk(file)));
    return { folder, patterns: ignore({ ignorecase: false, allowRelativePaths: true }).add(text), outer };
  } catch (error) {
    if (isAbsent(error)) return outer;
    throw cannot(`read ${toText(file)}`, error);
  }
}

/** As in git, the nearest file with a matching rule decides. */
export function verdictOf(rules: Rules | undefined, path: Path, isFolder: boolean): 'ignore' | 'keep' | undefined {
  for (let at = rules; at; at = at.outer) {
    const { ignored, unignored } = at.patterns.test(toText(below(at.folder, path)) + (isFolder ? '/' : ''));
    if (ignored || unignored) return ignored ? 'ignore' : 'keep';
  }
  return undefined;
}

const FOLDERS = new Map<string, Reason>([
  ['node_modules', 'environment'],
  ['__pycache__', 'cache'],
  ...['.ssh', '.gnupg', '.aws', '.azure', '.kube', 'gcloud'].map((name): [string, Reason] => [name, 'secret']),
]);

export function reasonForFolderName(name: Path, path: Path): Reason | undefined {
  return name === 'gcloud' && !path.endsWith('.config/gcloud') ? undefined : FOLDERS.get(name);
}

export function reasonForFolderContent(names: Path[]): Reason | undefined {
  if (names.includes('pyvenv.cfg') || names.includes('conda-meta')) return 'environment';
  return names.includes('CACHEDIR.TAG') ? 'cache' : undefined;
}

const SECRET_NAME =
  /^(\.env(\..*)?|\.envrc|[._]netrc|\.git-credentials|\.pypirc|\.npmrc|\.pgpass|\.s3cfg|\.boto|kaggle\.json|credentials(\.json)?|application_default_credentials\.json|id_(rsa|dsa|ecdsa|ed25519)(_sk)?)$|\.(p12|pfx|ppk)$/i;
/** Names like these are as often results, so their content decides. */
const SUSPECT_NAME = /key|\.pem$|^id_|_(rsa|ed25519)$|secret|credential|service.?account/i;

/** `file` is where to read it. A link is saved as a link and gives nothing away, so this is for files only. */
export function isSecret(name: Path, file: Path, size: number): boolean {
  if (SECRET_NAME.test(name)) return true;
  if (size > 16 * KiB || !SUSPECT_NAME.test(name)) return false;
  try {
    const text = fs.readFileSync(forDisk(file), 'latin1');
    if (/-----BEGIN [A-Z ]*PRIVATE KEY|aws_secret_access_key|"client_secret"/.test(text)) return true;
    return /\.pem$/i.test(name) && !text.includes('-----BEGIN ');
  } catch {
    return false;
  }
}

/** Returns a test for whether a scan would leave an entry out by its name, whether or not it is on disk. */
export function leftOutByName(root: Path): (entry: Entry) => boolean {
  const folders = new Map<Path, ReturnType<typeof folderAt>>();
  const folderAt = (path: Path): { rules: Rules | undefined; isLeftOut: boolean } => {
    if (!folders.has(path)) {
      const outer = path === '' ? undefined : folderAt(parentOf(path));
      const verdict = verdictOf(outer?.rules, path, true);
      const isLeftOut =
        outer?.isLeftOut || (verdict ? verdict === 'ignore' : !!reasonForFolderName(nameOf(path), path));
      const rules = isLeftOut
        ? undefined
        : readRules(joinPaths(joinPaths(root, path), IGNORE_FILE), path, outer?.rules);
      folders.set(path, { rules, isLeftOut });
    }
    return folders.get(path)!;
  };
  return ({ path, type }) => {
    if (type === 'dir') return folderAt(path).isLeftOut;
    const { rules, isLeftOut } = folderAt(parentOf(path));
    const verdict = verdictOf(rules, path, false);
    return isLeftOut || (verdict ? verdict === 'ignore' : type === 'file' && SECRET_NAME.test(nameOf(path)));
  };
}
