import { meter } from '../base/context';
import { isKind } from '../base/errors';
import { cleanCode } from '../code/code';
import type { Project } from '../project/project';
import { NOTHING } from '../snapshot/coverage';
import { type Entry, totalSize, withFolders } from '../snapshot/entry';
import { walkManifest } from '../snapshot/manifest';
import { rootsOf, type SnapshotRecord } from '../snapshot/record';
import { StoredContent } from '../store/catalog/stored-content';
import { ownerOf } from '../store/keys';
import { extract } from '../store/read/extract';
import { loadChunks, pagesOf } from '../store/read/pages';
import { Records } from '../store/records';
import type { Store } from '../store/store';
import { expectWork } from '../threads/pool';
import type { DiskEntry } from '../worktree/disk-entry';
import { displacedBy, type Plan } from '../worktree/restore/plan';
import { saveSnapshot } from './save';

/** The files and links that the plan would replace or remove, and whose content no snapshot could give back. */
export async function findUnsaved(store: Store, plan: Plan): Promise<DiskEntry[]> {
  const valuable = displacedBy(plan).filter(({ type, size }) => type === 'symlink' || size > 0);
  if (valuable.length === 0) return [];
  const unsaved = new Set(await findInNoSnapshot(store, valuable));
  // The store's copy is about to be the only one, so it is checked. In a remote store that would double the download.
  if (!store.isRemote) {
    const saved = valuable.filter((entry) => !unsaved.has(entry));
    for (const entry of await findDamaged(store, saved)) unsaved.add(entry);
  }
  return valuable.filter((entry) => unsaved.has(entry));
}

/**
 * The files that a lasting snapshot lists and whose every byte the store has just given back, also a remote store.
 * `holders` are the ids of the snapshots that this rests on. An empty file has no content to go by, so its path must match.
 */
export async function findRestorable(store: Store, files: DiskEntry[]) {
  const keyOf = (entry: Entry) => (entry.size > 0 ? contentKey(entry) : `${entry.type} at ${entry.path}`);
  const hashed = files.filter(({ hash }) => hash !== '');
  // The snapshot of a run's inputs is dropped when the run ends.
  const lasting = (await (await Records.open(store, { fresh: true })).read()).filter(({ kind }) => kind !== 'inputs');
  const holderOf = await findInManifests(store, lasting, new Set(hashed.map(keyOf)), keyOf);
  const listed = hashed.filter((file) => holderOf.has(keyOf(file)));
  const damaged = new Set(await findDamaged(store, listed));
  const restorable = listed.filter((file) => !damaged.has(file));
  return { restorable, holders: [...new Set(restorable.map((file) => holderOf.get(keyOf(file))!))] };
}

/** Saves all that the plan displaces in a snapshot, and returns its id. */
export async function saveDisplaced(
  project: Project,
  store: Store,
  plan: Plan,
  occasion: { commit: string; scope: string; name: string },
) {
  const displaced = displacedBy(plan);
  const { commit, scope, name } = occasion;
  const { record } = await saveSnapshot(store, {
    code: cleanCode(commit),
    files: displaced,
    fromStore: withFolders(displaced).filter(({ type }) => type === 'dir'),
    isStrict: true,
    fields: { kind: 'safety', author: project.author, message: `What ${name} replaced`, scope, coverage: NOTHING },
  });
  return record.id;
}

async function findDamaged(store: Store, files: DiskEntry[]): Promise<DiskEntry[]> {
  const chunksOf = await loadChunks([store], files);
  const destination = { to: 'nowhere' } as const;
  const wants = files.flatMap((file) =>
    (chunksOf(file) ?? []).map((chunk) => ({ ...chunk, offset: 0, destination, file })),
  );
  expectWork(totalSize(files), 0);
  const advance = meter(store.context, 'Checking', totalSize(files));
  const failed = await extract([store], wants, ({ length }) => advance(length));
  return [...failed.map(({ file }) => file), ...files.filter((file) => !chunksOf(file))];
}

async function findInNoSnapshot(store: Store, entries: DiskEntry[]): Promise<DiskEntry[]> {
  // The quick answer: content in the tarball of an existing snapshot is safe.
  const records = await Records.open(store);
  const hasNoSnapshot = (tarball: string) => !records.has(ownerOf(tarball) ?? '');
  const ofSnapshots = await StoredContent.open(store, hasNoSnapshot);
  const isSafe = await ofSnapshots.haveFiles(entries);
  const doubtful = entries.filter((_, position) => !isSafe[position]);
  if (doubtful.length === 0) return [];

  // Content in any other tarball goes with the next gc, unless a manifest lists it. Links are only ever in manifests.
  const ofAllTarballs = await StoredContent.open(store);
  const isStored = await ofAllTarballs.haveFiles(doubtful);
  const candidates = doubtful.filter(({ type }, position) => type === 'symlink' || isStored[position]);
  const listed = await findInManifests(store, await records.read(), new Set(candidates.map(contentKey)));
  return doubtful.filter((entry) => !listed.has(contentKey(entry)));
}

const contentKey = ({ type, hash, target }: Entry) => `${type} ${hash}${target}`;

/** For each sought key that one of the snapshots lists, the id of the first such snapshot. */
async function findInManifests(store: Store, records: SnapshotRecord[], sought: Set<string>, keyOf = contentKey) {
  const holderOf = new Map<string, string>();
  // Snapshots share most of their pages, and each is read once.
  const visited = new Set<string>();
  const shouldEnter = (page: string) => {
    if (visited.has(page)) return false;
    visited.add(page);
    return true;
  };
  for (const record of records) {
    if (holderOf.size === sought.size) break;
    const keys: string[] = [];
    const visit = (entries: Entry[]) => {
      for (const key of entries.map(keyOf)) if (sought.has(key) && !holderOf.has(key)) keys.push(key);
    };
    (await store.catalog()).expect(record);
    try {
      for (const root of rootsOf(record)) await walkManifest(pagesOf(store), root, shouldEnter, visit);
      for (const key of keys) holderOf.set(key, record.id);
    } catch (error) {
      if (!isKind(error, 'damaged')) throw error;
      // A snapshot with a lost page cannot be checked out, but another snapshot may share its sound pages.
      visited.clear();
    }
  }
  return holderOf;
}
