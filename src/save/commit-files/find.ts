import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { byPath, fromText, isWithin, joinPaths, type Path, toText } from '../../base/paths';
import { type Code, type CommitInWorktree, commitPlaces } from '../../code/code';
import { type CommitFile, type CommitPlace, listCommit, readFilters, writeCommitFiles } from '../../git/commit-files';
import { readCodeState } from '../../git/tracked';
import { copyEntry } from '../../snapshot/entry';
import { type DiskEntry, look } from '../../worktree/disk-entry';
import { StatCache } from '../../worktree/scan/stat-cache';

/** The files of a commit and its submodules, ready to be read. */
export interface FoundFiles {
  /** In path order, with git's permissions. */
  files: DiskEntry[];
  omitted: Omission[];
  /** The size on disk of each file that has a filter. `git lfs pull` changes these files although HEAD stays. */
  filtered: [path: Path, size: number][];
  statCache: StatCache;
}

export interface Omission {
  path: Path;
  reason: 'large' | 'encrypted' | 'unreadable';
}

/** The filters of git-crypt, transcrypt, sops and the like. On disk such files are in the clear. */
const ENCRYPTING_FILTER = /crypt|sops|secret|vault|^(git-)?age/i;
/** No folder can have this name, so this stat cache is apart from those of all scopes. */
const CACHE_SCOPE = '.git';

interface Candidate extends CommitFile {
  path: Path;
  place: CommitPlace;
  filter: string | undefined;
  onDisk: DiskEntry | undefined;
}

/**
 * Finds the commit's files as a checkout has them. Most are taken from the worktree, where git-lfs and other filters
 * have done their work. git writes the commit's version of the edited ones into a folder that `makeScratch` gives.
 */
export async function findCommitFiles(code: Code, source: CommitInWorktree, makeScratch: () => string) {
  const { worktree, sizeLimit } = source;
  const root = toText(worktree.root);
  const statCache = new StatCache(worktree, CACHE_SCOPE);
  const places = commitPlaces(root, code);
  const candidates: Candidate[][] = [];
  for (const place of places) candidates.push(await candidatesIn(place, places, source));

  // git is asked again after the files were looked at, so one that is still the same when it is read is the commit's.
  const state = await readCodeState(root, Promise.resolve(worktree.tracked));
  const edited = new Set([...state.changed, ...state.removed]);
  const isAsCommitted = ({ path, place, type, onDisk }: Candidate) => {
    const head = place.prefix ? state.submodules.get(place.prefix) : state.commit;
    return head === place.commit && !edited.has(path) && onDisk?.type === type;
  };

  const found: FoundFiles = { files: [], omitted: [], filtered: [], statCache };
  for (const [position, place] of places.entries()) {
    const fromGit = candidates[position]!.filter((file) => !isAsCommitted(file) && !isEncrypted(file));
    const folder = fromGit.length > 0 ? join(makeScratch(), String(position)) : '';
    if (folder) {
      mkdirSync(folder);
      const names = fromGit.map(({ name }) => name);
      await writeCommitFiles(place, names, folder, { isOffline: true });
    }
    for (const file of candidates[position]!) {
      const { path } = file;
      if (isEncrypted(file)) {
        found.omitted.push({ path, reason: 'encrypted' });
        continue;
      }
      const entry = isAsCommitted(file) ? file.onDisk : look(path, joinPaths(fromText(folder), file.name));
      if (entry && file.filter) found.filtered.push([path, entry.size]);
      if (!entry || entry.size > sizeLimit) found.omitted.push({ path, reason: entry ? 'large' : 'unreadable' });
      else found.files.push(copyEntry(entry, { mode: modeOf(file) }));
    }
  }
  return { ...found, files: statCache.withHashes(found.files.sort(byPath)) };
}

/** Leaves out what a sparse checkout lacks, since that was no part of the code that ran. */
async function candidatesIn(place: CommitPlace, places: CommitPlace[], { worktree }: CommitInWorktree) {
  const absent = new Set(worktree.tracked.absent);
  const inner = places.filter(({ prefix }) => prefix.length > place.prefix.length);
  // A submodule that is not committed yet may stand where the commit has files.
  const isReplaced = (path: Path) => inner.some(({ prefix }) => isWithin(path, prefix) || isWithin(prefix, path));
  const files = (await listCommit(place))
    .map((file) => ({ ...file, path: joinPaths(place.prefix, file.name) }))
    .filter(({ path }) => !absent.has(path) && !isReplaced(path));
  const names = files.map(({ name }) => name);
  const filters = await readFilters(place, names);
  return files.map((file): Candidate => {
    const onDisk = lookOrSkip(file.path, joinPaths(worktree.root, file.path));
    return { ...file, place, filter: filters.get(file.name), onDisk };
  });
}

/** If a folder cannot be entered, git supplies its files. */
function lookOrSkip(path: Path, source: Path): DiskEntry | undefined {
  try {
    return look(path, source);
  } catch {
    return undefined;
  }
}

function isEncrypted({ filter }: Candidate): boolean {
  return filter !== undefined && ENCRYPTING_FILTER.test(filter);
}

function modeOf({ type, isExecutable }: CommitFile): number {
  if (type === 'symlink') return 0o777;
  return isExecutable ? 0o755 : 0o644;
}
