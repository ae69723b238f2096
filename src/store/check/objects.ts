import type { StoredTarball } from '../gc/inventory';
import { dataKey, INDEX, isStackName, recordKey, TARBALL, tarballName } from '../keys';
import type { Records } from '../records';
import { findLost } from '../seals';
import type { Store } from '../store';
import type { BadRows } from './frames';

export interface DamagedObject {
  key: string;
  problem: string;
}

/** What verify has found out about a store's tarballs and stacks. */
export interface Findings {
  records: Records;
  /** By key, the size of each object that was listed. */
  sizes: Map<string, number>;
  badRows: BadRows;
  /** Whether some snapshot cannot be restored whole. */
  isContentMissing: boolean;
}

/** The records and notes that are damaged or lost. With `ids` only their records, which must have been read. */
export async function findDamagedJson(store: Store, records: Records, ids?: string[]): Promise<DamagedObject[]> {
  const { recordFolder, noteFolder } = records;
  if (!ids) await noteFolder.read();
  const wanted = ids && new Set(ids.map(recordKey));
  const isListedOrUnwanted = (key: string) =>
    recordFolder.objects.has(key) || noteFolder.objects.has(key) || wanted?.has(key) === false;
  const lost = await findLost(store.backend, isListedOrUnwanted);
  return [
    ...[...recordFolder.damaged, ...noteFolder.damaged].map(([key, { message }]) => ({ key, problem: message })),
    ...lost.map((key) => ({ key, problem: 'it is missing' })),
  ];
}

/** By the name of each damaged tarball or stack, which of its two objects is damaged and how. */
export function findDamagedTarballs(stored: StoredTarball[], findings: Findings): Map<string, DamagedObject> {
  const { records, sizes, isContentMissing } = findings;
  const ownersWithIndex = new Set(stored.filter(({ name }) => sizes.has(name + INDEX)).map(({ owner }) => owner));
  const damaged = new Map<string, DamagedObject>();
  for (const item of stored) {
    const { name, owner } = item;
    if (!sizes.has(name + INDEX)) {
      // Unless something lacks it, this is only what an interrupted command left.
      const isNeeded = isStackName(name) ? isContentMissing : records.has(owner) && !ownersWithIndex.has(owner);
      if (isNeeded) damaged.set(name, { key: name + INDEX, problem: 'it is missing' });
    } else if (!sizes.has(dataKey(name))) {
      // A writer that slept while a gc cleared its tarball still writes the index, before it starts over.
      const isNeeded = records.has(owner) || isContentMissing;
      if (isNeeded) damaged.set(name, { key: dataKey(name), problem: 'it is missing' });
    } else {
      const problem = compareWithIndex(item, findings);
      if (problem) damaged.set(name, problem);
    }
  }
  return damaged;
}

function compareWithIndex({ name, tarball }: StoredTarball, { sizes, badRows }: Findings): DamagedObject | undefined {
  if (!tarball) return { key: name + INDEX, problem: 'it is damaged' };
  const key = dataKey(name);
  const size = sizes.get(key);
  if (size !== tarball.tarballSize) return { key, problem: `it has ${size} bytes, not ${tarball.tarballSize}` };
  return badRows.has(tarball) ? { key, problem: 'some of its bytes are wrong' } : undefined;
}

/** Every snapshot has a tarball of its own. This names the one that each of these snapshots lacks. */
export function findAbsentTarballs(ids: string[], stored: StoredTarball[]): DamagedObject[] {
  const owners = new Set(stored.map(({ owner }) => owner));
  const bare = ids.filter((id) => !owners.has(id));
  return bare.map((id) => ({ key: tarballName(id) + TARBALL, problem: 'it is missing, and so is its index' }));
}
