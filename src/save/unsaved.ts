import { meter } from '../base/context';
import { isKind } from '../base/errors';
import { cleanCode } from '../code/code';
import type { Project } from '../project/project';
import { type Entry, totalSize, withFolders } from '../snapshot/entry';
import { walkManifest } from '../snapshot/manifest';
import { rootsOf } from '../snapshot/record';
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

/** Those of the files and links that the plan displaces, and whose content no snapshot could give back. */
export async function findUnsaved(store: Store, plan: Plan): Promise<DiskEntry[]> {
  const valuable = displacedBy(plan).filter(({ type, size }) => type === 'symlink' || size > 0);
  if (valuable.length === 0) return [];
  const unknown = new Set(await findUnknown(store, valuable));
  // Before one of two copies goes, the other is read. In a remote store that would double the download.
  const damaged = store.isRemote
    ? undefined
    : await findDamaged(
        store,
        valuable.filter((found) => !unknown.has(found)),
      );
  return valuable.filter((found) => unknown.has(found) || damaged?.has(found));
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
    carried: withFolders(displaced).filter(({ type }) => type === 'dir'),
    isStrict: true,
    fields: { kind: 'safety', author: project.author, message: `What ${name} replaced`, scope, partial: [] },
  });
  return record.id;
}

async function findDamaged(store: Store, files: DiskEntry[]): Promise<Set<DiskEntry>> {
  const chunksOf = await loadChunks([store], files);
  const destination = { to: 'nowhere' } as const;
  const wants = files.flatMap((found) =>
    (chunksOf(found) ?? []).map((chunk) => ({ ...chunk, offset: 0, destination, found })),
  );
  expectWork(totalSize(files), 0);
  const advance = meter(store.context, 'Checking', totalSize(files));
  return new Set((await extract([store], wants, ({ length }) => advance(length))).map(({ found }) => found));
}

async function findUnknown(store: Store, valuable: DiskEntry[]): Promise<DiskEntry[]> {
  const records = await Records.open(store);
  const owned = await StoredContent.open(store, (name) => !records.has(ownerOf(name) ?? ''));
  const isOwned = await owned.haveFiles(valuable);
  const doubtful = valuable.filter((_, position) => !isOwned[position]);
  if (doubtful.length === 0) return [];

  // Links are in manifests only. And what the tarball of a removed or unfinished snapshot holds goes with the next gc,
  // unless another snapshot lists it.
  const isHeld = await (await StoredContent.open(store)).haveFiles(doubtful);
  const candidates = doubtful.filter(({ type }, position) => type === 'symlink' || isHeld[position]);
  const listed = await findListed(store, records, new Set(candidates.map(contentKey)));
  return doubtful.filter((found) => !listed.has(contentKey(found)));
}

const contentKey = ({ type, hash, target }: Entry) => `${type} ${hash}${target}`;

async function findListed(store: Store, records: Records, sought: Set<string>): Promise<Set<string>> {
  const listed = new Set<string>();
  const visited = new Set<string>();
  const enter = (page: string) => listed.size < sought.size && visited.size < visited.add(page).size;
  const visit = (entries: Entry[]) => {
    for (const key of entries.map(contentKey)) if (sought.has(key)) listed.add(key);
  };
  for (const record of sought.size > 0 ? await records.read() : []) {
    for (const root of rootsOf(record)) {
      await walkManifest(pagesOf(store), root, enter, visit).catch((error) => {
        if (!isKind(error, 'damaged')) throw error;
      });
    }
  }
  return listed;
}
