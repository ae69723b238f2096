import { VioError } from '../base/errors';
import type { Hash } from '../base/hash';
import { fromText, toText } from '../base/paths';
import { discard, makeTemporaryFolder } from '../base/temporary';
import type { Code } from '../code/code';
import { type Entry, entryFinder, haveSameContent, overlay } from '../snapshot/entry';
import { newId } from '../snapshot/id';
import type { Manifest } from '../snapshot/manifest';
import type { SnapshotRecord } from '../snapshot/record';
import { copyName, tarballName } from '../store/keys';
import { storeSource } from '../store/write/copy';
import type { Session } from '../store/write/session';
import { TarballWriter } from '../store/write/tarball';
import { type DiskEntry, isDiskEntry } from '../worktree/disk-entry';
import { isProblem, type Problem } from '../worktree/problem';
import { type Attachments, asStored, buildManifests, isStored, onlyAttached } from './attachments';
import { type CommitFilesJob, prepareCommitFiles } from './commit-files/prepare';
import { diskSource } from './disk-source';

/** What a new snapshot is to hold. A `DiskEntry` is read from disk, and any other entry from the store. */
export interface Contents {
  /** Only for a snapshot that had its id elsewhere. */
  id?: string;
  code: Code;
  /** In path order. */
  files: readonly DiskEntry[];
  /** Gets one of `files` with its hash, while the others are still being read. See `Survey.learnHash`. */
  onHashed?(entry: DiskEntry): void;
  /** Entries that need nothing from the disk, such as those kept from an earlier snapshot. `files` are laid over them. */
  fromStore?: readonly Entry[];
  attachments?: Attachments;
  /** The attachment of a run's inputs. They are all taken from the store, also those that are a `DiskEntry`. */
  inputs?: { entries: readonly Entry[]; manifest?: Manifest };
  /** The entries that are not read from disk are only listed. Their content is in the store that this snapshot will be sent to. */
  areStoredEntriesElsewhere?: boolean;
  /** The same for the commit's files alone. */
  isCommitElsewhere?: boolean;
  /** Put everything into the tarball, and keep it so through push and gc. */
  full?: boolean;
  /** Put everything into the tarball, but in this store only. */
  isSelfContained?: boolean;
  /** Fail rather than leave out a file that cannot be read, where its absence would mean something. */
  isStrict?: boolean;
  /** The command has `--exclude`, so it is worth saying so before a large save. */
  canExclude?: boolean;
}

/** What is in the store once the content has been written. No record refers to it yet. */
export interface Written extends Pick<SnapshotRecord, 'id' | 'full' | 'manifest'> {
  /** Whether the id was given, so that another process may be publishing the same snapshot. */
  isCopy: boolean;
  /** Its commit is now a saved one, or left to git. */
  code: Code;
  /** Whether any of the commit's files had to be read. */
  hasReadCommit: boolean;
  /** Those of the given files that were stored, as they were when they were read, each with its hash. */
  files: readonly DiskEntry[];
  /** The manifest's entries: `files`, and what was kept of `fromStore`. */
  entries: readonly Entry[];
  /** With the code's. One without entries is left out. */
  attachments: Attachments;
  attachmentRoots: SnapshotRecord['attachments'];
  /** The pages of the manifests. */
  pages: Map<Hash, Buffer>;
  problems: Problem[];
  /** The files that may still be being written. */
  watched: DiskEntry[];
  /** What the store grew by. */
  newBytes: number;
}

/** The first step of saving: writes the tarball, and then the index with the manifests of what was stored. */
export async function writeContent(session: Session, contents: Contents): Promise<Written> {
  let scratch: string | undefined;
  try {
    const commitFiles = await prepareCommitFiles(session, contents.code, {
      isSelfContained: Boolean(contents.full || contents.isSelfContained),
      isElsewhere: Boolean(contents.areStoredEntriesElsewhere || contents.isCommitElsewhere),
      makeScratch: () => (scratch ??= makeTemporaryFolder()),
    });
    return await writeTarball(session, contents, commitFiles);
  } finally {
    if (scratch) discard(fromText(scratch));
  }
}

async function writeTarball(session: Session, contents: Contents, commitFiles: CommitFilesJob): Promise<Written> {
  const { store, storedContent } = session;
  const { code, files, full } = contents;
  const id = contents.id ?? newId(code.commit);
  const isSelfContained = full || contents.isSelfContained;
  const reliable = isSelfContained ? undefined : storedContent;
  const kept = contents.fromStore?.length ? overlay(contents.fromStore, files).filter(isInStore) : [];
  const attachments = { code: code.changed, removed: code.removed, ...contents.attachments };
  const attached = onlyAttached(attachments, files);
  const keptAt = entryFinder(kept);
  const inputs = contents.inputs?.entries ?? [];
  const attachedInputs = inputs.filter((entry) => entry.size > 0 && !isSameFile(entry, keptAt(entry.path)));
  const attachedOnDisk = attached.filter(isDiskEntry);

  const fileSource = diskSource(files, reliable, {
    warn: contents.canExclude ? store.context.warn : undefined,
    onHashed: contents.onHashed,
  });
  const fromStore = (entries: Entry[]) =>
    storeSource([store], contents.areStoredEntriesElsewhere ? [] : entries, reliable);
  const attachedSource = { ...diskSource(attachedOnDisk, reliable), isAttachment: true };
  const writer = await TarballWriter.writeContent(store, storedContent, {
    name: contents.id ? copyName(id) : tarballName(id),
    full: isSelfContained,
    action: 'Saving',
    sources: [
      fileSource,
      fromStore(kept),
      attachedSource,
      { ...fromStore(attached.filter(isInStore).concat(attachedInputs)), isAttachment: true },
      ...commitFiles.sources,
    ],
  });

  const read = writer.resultOf(fileSource);
  const readAttached = writer.resultOf(attachedSource);
  const failures = [...read.outcomes.filter(isProblem), ...readAttached.outcomes.filter(isProblem)];
  if (contents.isStrict && failures.length > 0) throw unsaveable(failures);
  const problems = [...failures, ...read.restless, ...readAttached.restless];
  const storedFiles = read.outcomes.every(isStored) ? read.outcomes : read.outcomes.filter(isStored);
  const entries = kept.length > 0 ? overlay(kept, storedFiles) : storedFiles;
  const storedAttachments = asStored(attachments, [
    [files, read],
    [attachedOnDisk, readAttached],
  ]);

  const commit = commitFiles.finish(writer);
  const { pages, manifest, attachmentRoots } = buildManifests(
    storedContent.catalog,
    entries,
    inputs.length > 0 ? { inputs, ...storedAttachments } : storedAttachments,
    { inputs: contents.inputs?.manifest },
  );
  for (const [hash, page] of commit.pages) pages.set(hash, page);
  const newBytes = await writer.writeIndex(pages);
  await commit.remember?.();
  const roots = { manifest, attachmentRoots: { ...attachmentRoots, ...commit.saved?.roots } };
  const saved = { code: { ...code, committed: commit.saved }, hasReadCommit: Boolean(commit.hasRead) };
  const stored = { files: storedFiles, entries, attachments: storedAttachments, watched: read.watched };
  return { id, isCopy: contents.id !== undefined, full, ...saved, ...stored, ...roots, pages, problems, newBytes };
}

const isInStore = (entry: Entry) => !isDiskEntry(entry);
const isSameFile = (entry: Entry, other: Entry | undefined) => other !== undefined && haveSameContent(entry, other);

function unsaveable(problems: Problem[]): VioError {
  return new VioError('failed', 'Stopped, because these files could not be saved:', {
    details: problems.map(({ path, reason }) => `${toText(path)}: ${reason}`),
    hint: 'Try again once they are readable and nothing writes to them.',
  });
}
