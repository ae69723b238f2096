import { VioError } from '../base/errors';
import type { Hash } from '../base/hash';
import { LIMITS } from '../base/limits';
import { byPath, comparePaths, isGitName, isWithin, type Path, parentOf, toText } from '../base/paths';
import { MAX_CHUNK } from '../codec/chunks';

/**
 * A file, folder or symlink. Entries are shared between lists, so a step that learns more makes a new one, by `copyEntry`.
 * There can be millions, so some kinds compute their fields when asked, and `{ ...entry }` would lose those. The fields are
 * declared as getters to make the compiler refuse that. A plain object with these fields is an entry too.
 */
export declare abstract class Entry {
  get path(): Path;
  get type(): 'file' | 'dir' | 'symlink';
  /** Permission bits. */
  get mode(): number;
  /** Unix milliseconds. */
  get mtime(): number;
  /** Of a file; otherwise 0. */
  get size(): number;
  /** Of a file's content, or of its list of chunks if it is chunked; otherwise empty. */
  get hash(): Hash;
  /** Of a symlink; otherwise empty. */
  get target(): Path;
}

/** What `{ ...entry, ...changes }` would be. A kind that computes its fields gives them all by `toJSON`. */
export function copyEntry<T extends Entry>(entry: T & { toJSON?(): object }, changes: Partial<T> = {}): T {
  return { ...(entry.toJSON?.() ?? entry), ...changes } as T;
}

export const EMPTY_HASH: Hash = 'e3b0c44298fc1c149afbf4c8996fb92427ae41e4649b934ca495991b7852b855';

export function isChunked(entry: Entry): boolean {
  return entry.size > MAX_CHUNK;
}

export function isExecutable(entry: Entry): boolean {
  return entry.type === 'file' && (entry.mode & 0o100) !== 0;
}

export function haveSameContent(a: Entry, b: Entry): boolean {
  return a.type === b.type && a.size === b.size && a.hash === b.hash && a.target === b.target;
}

/** What diff and merge go by. As in git, of the permissions only the executable bit counts, since umasks differ. */
export function areSame(a: Entry | undefined, b: Entry | undefined): boolean {
  return a && b ? haveSameContent(a, b) && isExecutable(a) === isExecutable(b) : a === b;
}

export function totalSize(entries: readonly Entry[]): number {
  return entries.reduce((sum, entry) => sum + entry.size, 0);
}

export function countFiles(entries: readonly Entry[]): number {
  return entries.reduce((sum, entry) => sum + Number(entry.type !== 'dir'), 0);
}

export function byPathMap<T extends { path: Path }>(entries: readonly T[]): Map<Path, T> {
  const map = new Map<Path, T>();
  for (const entry of entries) map.set(entry.path, entry);
  return map;
}

/**
 * Returns a function that gives the position of a path among `entries`, which are in path order, or -1. Unlike a map it
 * costs nothing to build. It is fastest when paths are asked for in order.
 */
export function positionFinder(entries: readonly Entry[]): (path: Path) => number {
  let next = 0;
  return (path) => {
    if (entries[next]?.path !== path) next = countBefore(entries, path);
    return entries[next]?.path === path ? next++ : -1;
  };
}

/** The same, for the entry itself. */
export function entryFinder<T extends Entry>(entries: readonly T[]): (path: Path) => T | undefined {
  const positionOf = positionFinder(entries);
  return (path) => {
    const position = positionOf(path);
    return position < 0 ? undefined : entries[position];
  };
}

function countBefore(entries: readonly Entry[], path: Path): number {
  let low = 0;
  for (let high = entries.length; low < high; ) {
    const middle = (low + high) >>> 1;
    if (comparePaths(entries[middle]!.path, path) < 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The entries, with each of `updates` in place of the entry at its path. Updates at other paths are not added. */
export function withUpdates<T extends Entry>(entries: readonly T[], updates: readonly T[]): readonly T[] {
  if (updates.length === 0) return entries;
  const updated = byPathMap(updates);
  return entries.map((entry) => updated.get(entry.path) ?? entry);
}

export function newEntry(path: Path, type: Entry['type'], fields: Partial<Entry> = {}): Entry {
  const isFile = type === 'file';
  const mode = isFile ? 0o644 : 0o755;
  return { path, type, mode, mtime: 0, size: 0, hash: isFile ? EMPTY_HASH : '', target: '', ...fields };
}

/** Sorts, and adds each folder that the entries lie in but lack: from `known` if it is there. */
export function withFolders<T extends Entry>(entries: readonly T[], known: readonly Entry[] = []): (T | Entry)[] {
  return [...entries, ...missingFolders(entries, known)].sort(byPath);
}

export function missingFolders(entries: readonly Entry[], known: readonly Entry[] = []): Entry[] {
  const folders = byPathMap(known.filter((entry) => entry.type === 'dir'));
  const present = new Set(entries.filter((entry) => entry.type === 'dir').map((entry) => entry.path));
  const result: Entry[] = [];
  let last = '';
  for (const { path } of entries) {
    // Most entries lie in the same folder as the one before.
    if (path.lastIndexOf('/') === last.length && path.startsWith(last)) continue;
    last = parentOf(path);
    for (let folder = last; folder !== '' && !present.has(folder); folder = parentOf(folder)) {
      present.add(folder);
      result.push(folders.get(folder) ?? newEntry(folder, 'dir', { mtime: Date.now() }));
    }
  }
  return result;
}

/** `upper` wins, also where it has a file and `lower` a folder, or the other way round. */
export function overlay(lower: readonly Entry[], upper: readonly Entry[]): Entry[] {
  if (lower.length === 0) return [...upper];
  const above = byPathMap(withFolders(upper, lower));
  const isCovered = (path: Path) => {
    for (let at = parentOf(path); at !== ''; at = parentOf(at)) {
      if (above.has(at)) return above.get(at)!.type !== 'dir';
    }
    return false;
  };
  return [...above.values(), ...lower.filter(({ path }) => !above.has(path) && !isCovered(path))].sort(byPath);
}

/** Refuses entries, given in order, that could write outside their folder or into a repository. */
export function checkEntries(entries: readonly Entry[]): void {
  let previous: Entry | undefined;
  for (const entry of entries) {
    const problem = problemOf(entry, previous);
    if (problem) {
      const message = `Refusing the path ${JSON.stringify(toText(entry.path.slice(0, 200)))}: ${problem}.`;
      throw new VioError('damaged', message, { hint: 'Nothing was written. Check where this came from.' });
    }
    previous = entry;
  }
}

/** Any name that is empty, starts with a dot or is not ASCII gets a closer look. */
const SUSPECT = /(^|\/)([./\x80-\xff]|$)/;

function problemOf({ path, type, target }: Entry, previous: Entry | undefined): string | undefined {
  if (path.length > LIMITS.pathBytes || target.length > LIMITS.pathBytes) {
    return `it is longer than ${LIMITS.pathBytes} bytes`;
  }
  if (path.includes('\0') || target.includes('\0')) return 'it holds a NUL byte';
  if (type === 'symlink' && target === '') return 'it is a link to nothing';
  if (path.startsWith('/')) return 'it is absolute';
  if (SUSPECT.test(path)) {
    const names = path.split('/');
    if (names.includes('..')) return 'it leads out of its folder with ..';
    if (names.includes('') || names.includes('.')) return 'a part of it has no name';
    if (names.some(isGitName)) return 'it leads into .git';
  }
  if (previous && comparePaths(previous.path, path) >= 0) return 'it is listed twice or out of order';
  if (previous && previous.type !== 'dir' && isWithin(path, previous.path)) {
    return `it lies beneath the ${previous.type} ${toText(previous.path)}`;
  }
  return undefined;
}
