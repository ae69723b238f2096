import { isKind } from '../../base/errors';
import type { Hash } from '../../base/hash';
import { toText } from '../../base/paths';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Catalog, Tarball } from '../catalog/catalog';
import { pairWithIndexes } from '../gc/inventory';
import { type NeedsVisitor, visitNeeds } from '../gc/needs';
import { SNAPSHOTS } from '../keys';
import type { Records } from '../records';
import type { Store } from '../store';
import { readDamaged } from '../write/marks';

/** A snapshot that cannot be restored whole. */
export interface DamagedSnapshot {
  id: string;
  files: string[];
  /** Set if the damage is to the record or the manifest, so that the files are unknown. */
  problem?: string;
}

export async function findDamagedSnapshots(
  store: Store,
  records: SnapshotRecord[],
  isSound: (chunk: Hash) => boolean,
): Promise<DamagedSnapshot[]> {
  const damaged: DamagedSnapshot[] = [];
  // Snapshots share most pages. One under which nothing was wrong is not visited again.
  const soundPages = new Set<Hash>();
  for (const record of records) {
    const pages: Hash[] = [];
    const files = new Set<string>();
    const isListed = await tryVisit(store, record, {
      page(hash) {
        if (soundPages.has(hash)) return false;
        pages.push(hash);
        return true;
      },
      file({ path }, chunks) {
        if (!chunks?.every(({ hash }) => isSound(hash))) files.add(toText(path));
      },
    });
    const problem = isListed ? undefined : 'its list of files cannot be read';
    if (problem || files.size > 0) damaged.push({ id: record.id, files: [...files], problem });
    else for (const hash of pages) soundPages.add(hash);
  }
  return damaged;
}

/**
 * Those of the snapshots whose record is damaged, or which depend on a tarball that is gone, of the wrong size or
 * marked as damaged. It reads indexes, but no tarball.
 */
export async function findIncomplete(store: Store, records: Records, ids: string[]): Promise<Set<string>> {
  if (ids.length === 0) return new Set();
  const { backend } = store;
  const catalog = await store.catalog();
  const all = pairWithIndexes(await backend.list(SNAPSHOTS), await catalog.tarballs(), await readDamaged(backend));
  const sound = [...all.values()].filter(({ tarball, isDamaged }) => tarball && !isDamaged);
  const soundNames = new Set(sound.map(({ name }) => name));
  const owners = new Set(sound.map(({ owner }) => owner));
  const hasSoundCopy = (hash: Hash) => catalog.find(hash, 'chunk', ({ name }) => soundNames.has(name)) !== undefined;

  const candidates = await records.read(ids.filter((id) => owners.has(id)));
  const whole = new Set(candidates.map(({ id }) => id));
  for (const { id } of await findDamagedSnapshots(store, candidates, hasSoundCopy)) whole.delete(id);
  return new Set(ids.filter((id) => !whole.has(id)));
}

/** The names of the tarballs with any copy of anything that these snapshots need. */
export async function tarballsOf(store: Store, catalog: Catalog, records: SnapshotRecord[]): Promise<Set<string>> {
  const names = new Set<string>();
  // Turning each copy down makes `find` go on to the next.
  const noteAndGoOn = ({ name }: Tarball) => {
    names.add(name);
    return false;
  };
  for (const record of records) {
    await tryVisit(store, record, {
      page(hash) {
        catalog.find(hash, 'page', noteAndGoOn);
        return true;
      },
      file(_, chunks = []) {
        for (const { hash } of chunks) catalog.find(hash, 'chunk', noteAndGoOn);
      },
    });
  }
  return names;
}

/** False if a damaged manifest ended the visit early. */
async function tryVisit(store: Store, record: SnapshotRecord, visitor: NeedsVisitor): Promise<boolean> {
  try {
    await visitNeeds(store, record, visitor);
    return true;
  } catch (error) {
    if (!isKind(error, 'damaged')) throw error;
    return false;
  }
}
