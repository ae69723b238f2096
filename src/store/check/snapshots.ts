import { isKind } from '../../base/errors';
import type { Hash } from '../../base/hash';
import { toText } from '../../base/paths';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Catalog, Tarball } from '../catalog/catalog';
import { type NeedsVisitor, visitNeeds } from '../gc/needs';
import type { Store } from '../store';

/** One that cannot be restored whole. */
export interface DamagedSnapshot {
  id: string;
  files: string[];
  /** Why, where it is more than `files`. */
  problem?: string;
}

export async function findDamagedSnapshots(
  store: Store,
  records: SnapshotRecord[],
  isSound: (chunk: Hash) => boolean,
): Promise<DamagedSnapshot[]> {
  const damaged: DamagedSnapshot[] = [];
  /** Pages under which nothing is wrong, so that what snapshots share is looked at once. */
  const clean = new Set<Hash>();
  for (const record of records) {
    const pages: Hash[] = [];
    const files = new Set<string>();
    const isListed = await tryVisit(store, record, {
      page: (hash) => !clean.has(hash) && pages.push(hash) > 0,
      file: ({ path }, chunks) => chunks?.every(({ hash }) => isSound(hash)) || files.add(toText(path)),
    });
    const problem = isListed ? undefined : 'its list of files cannot be read';
    if (problem || files.size > 0) damaged.push({ id: record.id, files: [...files], problem });
    else for (const hash of pages) clean.add(hash);
  }
  return damaged;
}

/** The names of the tarballs with any copy of anything that these snapshots need. */
export async function tarballsOf(store: Store, catalog: Catalog, records: SnapshotRecord[]): Promise<Set<string>> {
  const names = new Set<string>();
  const noteAll = ({ name }: Tarball) => !names.add(name);
  for (const record of records) {
    await tryVisit(store, record, {
      page: (hash) => !catalog.find(hash, 'page', noteAll),
      file(_, chunks = []) {
        for (const { hash } of chunks) catalog.find(hash, 'chunk', noteAll);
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
