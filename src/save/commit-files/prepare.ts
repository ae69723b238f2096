import { isKind } from '../../base/errors';
import { type Hash, sha256 } from '../../base/hash';
import { lstatIfThere } from '../../base/local-files';
import { byPath, joinPaths } from '../../base/paths';
import { type Code, type CommitInWorktree, type CommitRoots, editedPaths, type SavedCommit } from '../../code/code';
import { copyEntry, type Entry, newEntry } from '../../snapshot/entry';
import { buildManifest, readManifest } from '../../snapshot/manifest';
import { pagesOf } from '../../store/read/pages';
import { storeSource } from '../../store/write/copy';
import type { Session } from '../../store/write/session';
import type { Source, TarballWriter } from '../../store/write/tarball';
import type { DiskEntry } from '../../worktree/disk-entry';
import { isProblem } from '../../worktree/problem';
import { diskSource } from '../disk-source';
import { findCommitFiles } from './find';
import { type LastSaved, readLastSaved, relyOn, writeLastSaved } from './last-saved';
import { omissionNotices } from './notice';

/** The part that a commit's files have in writing a tarball. */
export interface CommitFilesJob {
  sources: Source<unknown>[];
  /** Call it once the content is written. */
  finish(writer: TarballWriter): WrittenCommit;
}

export interface WrittenCommit {
  saved: SavedCommit | undefined;
  pages: ReadonlyMap<Hash, Buffer>;
  /** Whether any tracked file was read, which takes time in which the user may edit others. */
  hasRead?: boolean;
  /** Call it once the index is written. */
  remember?(): Promise<void>;
}

export interface CommitFilesOptions {
  isSelfContained: boolean;
  /** A commit that is saved already is in another store, to which this snapshot will be sent. */
  isElsewhere: boolean;
  makeScratch(): string;
}

export async function prepareCommitFiles(session: Session, code: Code, options: CommitFilesOptions) {
  const { committed } = code;
  if (committed && 'worktree' in committed) return fromWorktree(session, code, committed, options);
  if (!committed?.roots.tracked || options.isElsewhere) return nothingToWrite(committed);
  return fromStore(session, committed, options);
}

async function fromWorktree(session: Session, code: Code, source: CommitInWorktree, options: CommitFilesOptions) {
  const { warn } = session.store.context;
  const { worktree, sizeLimit } = source;
  const key = sha256(JSON.stringify([code.commit, code.submodules, sizeLimit, worktree.tracked.absent]));
  const last = options.isSelfContained ? undefined : readLastSaved(session);
  if (last?.key === key && areFilteredFilesAsSaved(last, code, source) && (await relyOn(session, last))) {
    for (const notice of omissionNotices(last.omitted, code, sizeLimit)) warn(notice);
    return nothingToWrite({ roots: last.roots });
  }

  const found = await findCommitFiles(code, source, options.makeScratch).catch((error) => {
    if (!isKind(error, 'failed')) throw error;
    warn(`The code is left to git this time: ${error.message}`);
  });
  if (!found) return nothingToWrite(undefined);
  const reliable = options.isSelfContained ? undefined : session.storedContent;
  const fileSource = { ...diskSource(found.files, reliable), isAttachment: true };
  const finish = (writer: TarballWriter): WrittenCommit => {
    const { outcomes } = writer.resultOf(fileSource);
    const files: DiskEntry[] = [];
    const omitted = [...found.omitted];
    for (const [position, seen] of found.files.entries()) {
      const outcome = outcomes[position]!;
      if (!isProblem(outcome) && isSameFile(outcome, seen)) files.push(copyEntry(outcome, { mode: seen.mode }));
      else omitted.push({ path: seen.path, reason: 'unreadable' });
    }
    for (const notice of omissionNotices(omitted, code, sizeLimit)) warn(notice);
    const { roots, pages } = buildManifests(files, omitted.map(({ path }) => newEntry(path, 'file')).sort(byPath));
    const remember = async () => {
      found.statCache.save(files);
      // A file that could not be read gets another chance with the next snapshot.
      if (omitted.some(({ reason }) => reason === 'unreadable')) return;
      await writeLastSaved(session, { key, roots, omitted, filtered: found.filtered }, files, pages.keys());
    };
    return { saved: { roots }, pages, remember, hasRead: found.files.some(({ size, hash }) => size > 0 && !hash) };
  };
  return { sources: [fileSource], finish };
}

/** For a run's snapshot, whose code went into the store before the command started. */
async function fromStore(session: Session, saved: SavedCommit, { isSelfContained }: CommitFilesOptions) {
  const { store, storedContent } = session;
  const last = readLastSaved(session);
  const isLast = last !== undefined && JSON.stringify(last.roots) === JSON.stringify(saved.roots);
  if (isLast && !isSelfContained && (await relyOn(session, last))) return nothingToWrite(saved);
  try {
    const read = async (root: Hash | undefined) => (root ? readManifest(pagesOf(store), root) : []);
    const files = await read(saved.roots.tracked);
    const { pages } = buildManifests(files, await read(saved.roots.omitted));
    const source = { ...storeSource([store], files, isSelfContained ? undefined : storedContent), isAttachment: true };
    const remember = isLast ? () => writeLastSaved(session, last, files, pages.keys()) : undefined;
    return { sources: [source], finish: () => ({ saved, pages, remember }) };
  } catch (error) {
    if (!isKind(error, 'damaged')) throw error;
    store.context.warn('The code that was saved at the start is no longer in the store. The run is saved without it.');
    return nothingToWrite(undefined);
  }
}

function nothingToWrite(saved: SavedCommit | undefined): CommitFilesJob {
  return { sources: [], finish: () => ({ saved, pages: new Map() }) };
}

function areFilteredFilesAsSaved({ filtered }: LastSaved, code: Code, { worktree }: CommitInWorktree): boolean {
  const edited = editedPaths(code);
  return filtered.every(
    ([path, size]) => edited.has(path) || lstatIfThere(joinPaths(worktree.root, path))?.size === size,
  );
}

function isSameFile(a: DiskEntry, b: DiskEntry): boolean {
  return a.size === b.size && a.modified === b.modified && a.changed === b.changed && a.inode === b.inode;
}

/** The entries get no times, so that every clone of a commit gives the same pages. */
function buildManifests(files: readonly Entry[], omitted: Entry[]) {
  const { root, pages } = buildManifest(files.map((file) => copyEntry(file, { mtime: 0 })));
  const roots: CommitRoots = { tracked: root };
  if (omitted.length === 0) return { roots, pages };
  const other = buildManifest(omitted);
  return { roots: { ...roots, omitted: other.root }, pages: new Map([...pages, ...other.pages]) };
}
