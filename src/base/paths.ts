import { isUtf8 } from 'node:buffer';

/**
 * A path as the disk has it: one character for each byte, `/` between names, and `''` for the top. File names need not
 * be UTF-8, and strings are far cheaper than buffers to compare and to use as keys.
 */
export type Path = string;

const NOT_ASCII = /[\u0080-\uffff]/;
const SLASH = 47;

export function fromText(text: string): Path {
  if (!NOT_ASCII.test(text)) return text;
  const encode = (run: string) =>
    /^[\udc80-\udcff]$/u.test(run)
      ? String.fromCharCode(run.charCodeAt(0) - 0xdc00)
      : Buffer.from(run).toString('latin1');
  return text
    .split(/([\udc80-\udcff])/u)
    .map(encode)
    .join('');
}

/** A byte that is not UTF-8 becomes U+DC80 to U+DCFF, as in Python, so that `fromText` gives it back. */
export function toText(path: Path): string {
  if (!NOT_ASCII.test(path)) return path;
  const bytes = Buffer.from(path, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  let text = '';
  for (let at = 0; at < bytes.length; ) {
    const length = [1, 2, 3, 4].find((tried) => isUtf8(bytes.subarray(at, at + tried)));
    text += length ? bytes.toString('utf8', at, at + length) : String.fromCharCode(0xdc00 + bytes[at]!);
    at += length ?? 1;
  }
  return text;
}

/** The form that `node:fs` takes. */
export function forDisk(path: Path): string | Buffer {
  return NOT_ASCII.test(path) ? Buffer.from(path, 'latin1') : path;
}

/** Byte order with `/` lowest, so that a folder is followed by all that it holds. */
export function comparePaths(a: Path, b: Path): number {
  const shared = Math.min(a.length, b.length);
  for (let at = 0; at < shared; at++) {
    const left = a.charCodeAt(at);
    const right = b.charCodeAt(at);
    if (left !== right) return left === SLASH ? -1 : right === SLASH ? 1 : left - right;
  }
  return a.length - b.length;
}

export function byPath(a: { path: Path }, b: { path: Path }): number {
  return comparePaths(a.path, b.path);
}

/** True for the folder itself too. */
export function isWithin(path: Path, folder: Path): boolean {
  if (folder === '') return true;
  return path.startsWith(folder) && (path.length === folder.length || path.charCodeAt(folder.length) === SLASH);
}

export function isWithinAny(path: Path, folders: { has(path: Path): boolean }): boolean {
  for (let at = path; at !== ''; at = parentOf(at)) if (folders.has(at)) return true;
  return folders.has('');
}

export function parentOf(path: Path): Path {
  return path.slice(0, Math.max(0, path.lastIndexOf('/')));
}

export function nameOf(path: Path): Path {
  return path.slice(path.lastIndexOf('/') + 1);
}

export function joinPaths(folder: Path, name: Path): Path {
  return folder && name ? `${folder}/${name}` : folder || name;
}

export function below(folder: Path, path: Path): Path {
  return folder ? path.slice(folder.length + 1) : path;
}

/** Equal for names that a disk which ignores case and Unicode normalisation takes for one. */
export function foldPath(path: Path): string {
  return NOT_ASCII.test(path) ? toText(path).normalize('NFC').toUpperCase().toLowerCase() : path.toLowerCase();
}

/** Also the spellings that macOS takes for `.git`. */
export function isGitName(name: Path): boolean {
  if (name.length === 4) return name.toLowerCase() === '.git';
  return NOT_ASCII.test(name) && /^\.git$/i.test(toText(name).replace(/\p{Cf}/gu, ''));
}

/** The deepest folder or file that all the paths lie within. */
export function commonFolder(paths: readonly Path[]): Path {
  let common = paths[0] ?? '';
  for (const path of paths) while (!isWithin(path, common)) common = parentOf(common);
  return common;
}
