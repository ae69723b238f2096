import type { ObjectInfo } from '../../../backends/backend';
import { isKind, VioError } from '../../base/errors';
import type { Hash } from '../../base/hash';
import { addIfNew } from '../../base/sets';
import { briefId } from '../../snapshot/id';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Tarball } from '../catalog/catalog';
import { SORTS, type Sort } from '../catalog/row-table';
import { dataKey, INDEX, isStackName, ownerOf, recordKey, SNAPSHOTS, STACK, TARBALL } from '../keys';
import { mendOrGiveUp, Records } from '../records';
import type { Store } from '../store';
import { readDamaged } from '../write/marks';
import { visitNeeds } from './needs';

export type Needs = Record<Sort, Hash[]>;

/** A tarball or a stack and its index, as the store lists them. Either of the two may be absent. */
export interface StoredTarball {
  name: string;
  /** The id of the snapshot that it was written for. Empty for a stack. */
  owner: string;
  /** Of both objects together. */
  bytes: number;
  time: number;
  /** Undefined unless both are there and the index can be read. */
  tarball: Tarball | undefined;
  isDamaged: boolean;
}

/** What a store holds and what its snapshots need, read afresh. */
export interface Inventory {
  /** By id, oldest first. `needs` leaves out what an older snapshot needs too. */
  snapshots: Map<string, { record: SnapshotRecord; needs: Needs }>;
  /** All that any snapshot needs. */
  needed: Record<Sort, Set<Hash>>;
  /** The chunks that unfinished runs of a vio which reads no stacks started from. Such a run reads them when it ends. */
  keptPlain: Set<Hash>;
  /** By name. */
  stored: Map<string, StoredTarball>;
}

/** Refuses a store in which it cannot tell what some snapshot needs. */
export async function takeInventory(cached: Store): Promise<Inventory> {
  const store = cached.uncached();
  const { backend } = store;
  await backend.flush();
  const records = await Records.open(store, { fresh: true });
  const oldestFirst = (await records.read()).reverse();
  const damaged = [...records.recordFolder.damaged.keys()].map((key) => ownerOf(key)!);
  const [unreadable] = [...damaged, ...(await records.lost())];
  if (unreadable) throw refusal(unreadable, 'record');
  const tarballs = await (await store.catalog()).tarballs();
  const stored = pairWithIndexes(await backend.list(SNAPSHOTS), tarballs, await readDamaged(backend));

  const inventory: Inventory = {
    snapshots: new Map(),
    needed: { page: new Set(), chunk: new Set() },
    keptPlain: new Set(),
    stored,
  };
  for (const record of oldestFirst) await addSnapshot(store, record, inventory);
  return inventory;
}

async function addSnapshot(
  store: Store,
  record: SnapshotRecord,
  { snapshots, needed, keptPlain }: Inventory,
): Promise<void> {
  const needs: Needs = { page: [], chunk: [] };
  const addNeed = (sort: Sort, hash: Hash): boolean => {
    const isNew = addIfNew(needed[sort], hash);
    if (isNew) needs[sort].push(hash);
    return isNew;
  };
  try {
    await visitNeeds(store, record, {
      page: (hash) => addNeed('page', hash),
      file(_, chunks) {
        if (!chunks) throw new VioError('damaged', 'A list of chunks is lost.');
        for (const { hash } of chunks) addNeed('chunk', hash);
      },
    });
    if (record.kind === 'inputs' && record.readsFormat === undefined) {
      await visitNeeds(store, record, {
        page: () => true,
        file(_, chunks = []) {
          for (const { hash } of chunks) keptPlain.add(hash);
        },
      });
    }
    snapshots.set(record.id, { record, needs });
  } catch (error) {
    if (!isKind(error, 'damaged')) throw error;
    if (await store.backend.stat(recordKey(record.id))) throw refusal(record.id, 'list of files');
    // The snapshot was removed meanwhile, and another gc deleted its pages. Forget its needs, or a later snapshot that
    // shares a page with it would skip that page as already visited.
    for (const sort of SORTS) {
      for (const hash of needs[sort]) needed[sort].delete(hash);
    }
  }
}

function refusal(id: string, part: string): VioError {
  const message = `gc will not run: it cannot read the ${part} of ${briefId(id)}, so any content may be needed.`;
  return new VioError('damaged', message, { hint: mendOrGiveUp(id) });
}

/** Groups a listing by tarball. `readable` are the indexes that could be read, and `marked` the names marked damaged. */
export function pairWithIndexes(
  objects: ObjectInfo[],
  readable: Tarball[],
  marked: Set<string>,
): Map<string, StoredTarball> {
  const indexes = new Map(readable.map((tarball) => [tarball.name, tarball]));
  const sizes = new Map(objects.map(({ key, size }) => [key, size]));
  const stored = new Map<string, StoredTarball>();
  for (const { key, time } of objects) {
    const suffix = [TARBALL, STACK, INDEX].find((ending) => key.endsWith(ending));
    if (!suffix) continue;
    const name = key.slice(0, -suffix.length);
    const owner = isStackName(name) ? '' : ownerOf(key);
    if (owner === undefined) continue;
    const size = sizes.get(dataKey(name));
    const indexSize = sizes.get(name + INDEX);
    const hasIndex = indexSize !== undefined;
    const tarball = hasIndex && size !== undefined ? indexes.get(name) : undefined;
    const fitsIndex = tarball !== undefined && tarball.tarballSize === size;
    // A tarball without an index is not damaged: its writer has not finished, or never will.
    const isDamaged = marked.has(name) || (hasIndex && !fitsIndex);
    stored.set(name, { name, owner, bytes: (size ?? 0) + (indexSize ?? 0), time, tarball, isDamaged });
  }
  return stored;
}
