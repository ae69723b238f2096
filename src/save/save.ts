import { hostname } from 'node:os';
import { VioError } from '../base/errors';
import { type Path, parentOf, toText } from '../base/paths';
import type { Code } from '../code/code';
import { encodeChecked } from '../snapshot/checked-json';
import { countFiles, type Entry, overlay, totalSize } from '../snapshot/entry';
import { newId, timeOf, timestampOf } from '../snapshot/id';
import { buildManifest } from '../snapshot/manifest';
import type { Attachment, SnapshotRecord } from '../snapshot/record';
import type { StoredContent } from '../store/catalog/stored-content';
import { copyName, ownerOf, tarballName } from '../store/keys';
import type { Store } from '../store/store';
import { storeSource } from '../store/write/copy';
import { Session } from '../store/write/session';
import { type Source, writeTarball } from '../store/write/tarball';
import { type DiskEntry, isDiskEntry, type Problem } from '../worktree/disk-entry';
import { readFiles } from '../worktree/read/read-files';

type Derived = 'id' | 'commit' | 'time' | 'dirty' | 'files' | 'bytes' | 'manifest' | 'attachments' | 'needs';

/** A snapshot to be. Entries that were found on disk are read from there, and the others from the store. */
export interface Draft {
  /** Only for a snapshot that had its id elsewhere. */
  id?: string;
  code: Code;
  /** In path order. */
  files: DiskEntry[];
  /** Entries of earlier snapshots. `files` are laid over them. */
  carried?: Entry[];
  attachments?: Partial<Record<Attachment, Entry[]>>;
  /** Put everything into the tarball, as for `full`, but in this store only. */
  isSelfContained?: boolean;
  /** Fail rather than leave out a file that cannot be read, where its absence would mean something. */
  isStrict?: boolean;
  fields: Pick<SnapshotRecord, 'kind' | 'author'> & Partial<Omit<SnapshotRecord, Derived>>;
}

export interface Saved {
  record: SnapshotRecord;
  entries: Entry[];
  /** What the store grew by. */
  newBytes: number;
  /** Files that are not in the snapshot after all. */
  problems: (Problem & { path: Path })[];
}

/** With more, the hint would outgrow the record, and a reader may as well look through all indexes. */
const MOST_NEEDS = 64;
const MOST_UNSEEN = 100;

const isSound = (entry: Entry) => !isDiskEntry(entry) || !entry.problem;

/** Every snapshot that is made, as opposed to copied, is made here. */
export function saveSnapshot(store: Store, draft: Draft): Promise<Saved> {
  const { code, files, fields } = draft;
  const all = { code: code.changed, removed: code.removed, ...draft.attachments };
  const attachments = Object.entries(all).filter(([, entries]) => entries.length > 0);
  const carried = draft.carried?.length ? overlay(draft.carried, files).filter((entry) => !isDiskEntry(entry)) : [];
  const listed = attachments.length > 0 ? new Set([...files, ...carried]) : undefined;
  const attached = attachments
    .flatMap(([, entries]) => entries)
    .filter((entry) => entry.size > 0 && !listed!.has(entry));
  const onDisk = [...files, ...attached.filter(isDiskEntry)];

  return Session.run(store, async (session) => {
    const { storedContent } = session;
    const id = draft.id ?? newId(code.commit);
    const full = fields.full || draft.isSelfContained;
    const reliable = full ? undefined : storedContent;
    for (const found of onDisk) found.problem = undefined;
    let entries: Entry[] = [];
    const roots: Partial<Record<Attachment | 'manifest', string>> = {};

    const newBytes = await writeTarball(store, storedContent, {
      name: draft.id ? copyName(id) : tarballName(id),
      full,
      action: 'Saving',
      sources: [
        diskSource(files, reliable),
        storeSource([store], carried, reliable),
        { ...diskSource(attached.filter(isDiskEntry), reliable), isAttachment: true },
        {
          ...storeSource(
            [store],
            attached.filter((entry) => !isDiskEntry(entry)),
            reliable,
          ),
          isAttachment: true,
        },
      ].filter((source) => source.entries.length > 0),
      pages() {
        entries = overlay(carried, files.filter(isSound));
        const lists = [['manifest', entries] as const, ...attachments];
        return new Map(
          lists.flatMap(([name, listedEntries]) => {
            const { root, pages } = buildManifest(name === 'manifest' ? listedEntries : listedEntries.filter(isSound));
            roots[name as keyof typeof roots] = root;
            return [...pages];
          }),
        );
      },
    });

    const problems = onDisk.filter(({ problem }) => problem).map(({ path, problem }) => ({ path, ...problem! }));
    if (draft.isStrict && problems.length > 0) throw unsaveable(problems);
    const unseen = widened([...problems.map(({ path }) => toText(path)), ...(fields.unseen ?? [])]);
    const { manifest, ...attachmentRoots } = roots;
    const record: SnapshotRecord = {
      id,
      commit: code.commit,
      time: timeOf(id).toISOString(),
      message: '',
      meta: {},
      parents: [],
      host: hostname(),
      scope: '',
      branch: code.branch,
      dirty: code.dirty,
      files: countFiles(entries),
      bytes: totalSize(entries),
      metrics: {},
      params: {},
      submodules: code.submodules,
      ...withoutUndefined(fields),
      unseen: unseen.length > 0 ? unseen : undefined,
      manifest: manifest!,
      attachments: attachmentRoots,
      needs: needsOf(id, storedContent),
    };
    await session.publish(id, encodeChecked(record), { isCopy: draft.id !== undefined });
    return { record, entries, newBytes, problems };
  });
}

function diskSource(entries: DiskEntry[], storedContent: StoredContent | undefined): Source {
  const probe = !storedContent ? 'never' : storedContent.catalog.isEmpty() ? 'after the first' : 'always';
  return { entries, read: (lacking) => readFiles(lacking as DiskEntry[], probe) };
}

/** Too many paths give way to the folders that hold them, the deepest first. */
function widened(paths: string[]): string[] {
  let result = [...new Set(paths)];
  const depthOf = (path: string) => (path === '' ? 0 : path.split('/').length);
  while (result.length > MOST_UNSEEN) {
    const deepest = result.reduce((most, path) => Math.max(most, depthOf(path)), 0);
    result = [...new Set(result.map((path) => (depthOf(path) === deepest ? parentOf(path) : path)))];
  }
  return result;
}

function unsaveable(problems: Saved['problems']): VioError {
  return new VioError('failed', 'Stopped, because these files could not be saved:', {
    details: problems.map(({ path, reason }) => `${toText(path)}: ${reason}`),
    hint: 'Try again once they are readable and nothing writes to them.',
  });
}

function needsOf(id: string, { reliedOn }: StoredContent): string[] {
  const owners = new Set([...reliedOn].map(({ name }) => ownerOf(name) ?? id));
  owners.delete(id);
  return owners.size > MOST_NEEDS ? [] : [...owners].map(timestampOf);
}

function withoutUndefined<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;
}
