import { setTimeout as sleep } from 'node:timers/promises';
import { mapConcurrently } from '../../base/concurrency';
import { dataKey, INDEX } from '../keys';
import type { Store } from '../store';
import { type Lease, liveLeases } from '../write/lease';
import { condemn } from '../write/marks';
import { type Inventory, type StoredTarball, takeInventory } from './inventory';
import { withdrawList } from './leftovers';
import { repack } from './repack';
import { Survivors } from './survivors';

export interface Collection {
  store: Store;
  lease: Lease;
  /** How many seconds to wait for commits that began before the list was written. */
  wait: number;
  /** The tarballs to delete. It is asked again after the wait, when there may be more snapshots. */
  choose(inventory: Inventory): StoredTarball[];
  /** Whether this gc has read all of that tarball or stack already, and found it sound. */
  isChecked(name: string): boolean;
}

export interface Tally {
  /** Deleted less written. */
  freedBytes: number;
  deleted: number;
  kept: number;
}

/** Deletes tarballs, by gc's side of the agreement with writers. docs/format.md has the whole agreement. */
export async function collect(collection: Collection, first: Inventory): Promise<Tally> {
  const { store, lease, choose } = collection;
  const chosen = namesOf(choose(first));
  if (chosen.length === 0) return { freedBytes: 0, deleted: 0, kept: 0 };
  const inDoubt = new Set<string>();
  try {
    await condemn(store.backend, lease.name, chosen);
    if (!(await outwaitWriters(collection))) return { freedBytes: 0, deleted: 0, kept: chosen.length };
    // The earlier writers are done, and later ones avoid the list, so no other snapshot can come to need what is on it.
    const inventory = await takeInventory(store);
    const isOnList = new Set(chosen);
    const condemned = choose(inventory).filter(({ name }) => isOnList.has(name));
    if (condemned.length < chosen.length) await condemn(store.backend, lease.name, namesOf(condemned));
    return await repackAndDelete(collection, inventory, condemned, inDoubt);
  } catch (error) {
    store.backend.discardUnflushed?.();
    throw error;
  } finally {
    // While a tarball is on a list, commits store its content again. So the list goes, also after a failure, except for
    // the tarballs whose deletion seemed to fail and may yet take effect. The next gc takes those over.
    if (inDoubt.size === 0) await withdrawList(store, lease.name);
    else await condemn(store.backend, lease.name, [...inDoubt]).catch(() => {});
  }
}

/** Deletes first what needs no room. If repacking then fills the disk, it goes on for as long as it can free more. */
async function repackAndDelete(
  { store, isChecked }: Collection,
  inventory: Inventory,
  condemned: StoredTarball[],
  inDoubt: Set<string>,
) {
  const tally: Tally = { freedBytes: 0, deleted: 0, kept: condemned.length };
  const remaining = new Set(condemned);
  const deleteDispensable = async (survivors: Survivors): Promise<number> => {
    const dispensable = survivors.dispensable([...remaining]);
    for (const { name } of dispensable) inDoubt.add(name);
    await deleteTarballs(store, namesOf(dispensable));
    inDoubt.clear();
    for (const stored of dispensable) {
      remaining.delete(stored);
      tally.freedBytes += stored.bytes;
    }
    return dispensable.length;
  };

  await deleteDispensable(await Survivors.openChecked(store, inventory, condemned, isChecked));
  while (remaining.size > 0) {
    const { bytes, failure } = await repack(store, inventory);
    store.context.signal?.throwIfAborted();
    tally.freedBytes -= bytes;
    const deleted = await deleteDispensable(await Survivors.open(store, inventory));
    if (!failure) break;
    if (deleted === 0) throw failure;
  }
  return { ...tally, deleted: condemned.length - remaining.size, kept: remaining.size };
}

/** Whether all writers that may not have seen the list have ended in time. They never wait for gc. */
async function outwaitWriters({ store, lease, wait }: Collection): Promise<boolean> {
  const deadline = performance.now() + wait * 1000;
  let earlier = (await liveLeases(store.backend, lease)).filter(({ role }) => role === 'writer');
  for (let pause = 20; earlier.length > 0 && performance.now() < deadline; pause = Math.min(1000, pause * 2)) {
    await sleep(pause);
    store.context.signal?.throwIfAborted();
    const live = new Set((await liveLeases(store.backend, lease)).map(({ name }) => name));
    earlier = earlier.filter(({ name }) => live.has(name));
  }
  return earlier.length === 0;
}

/** Indexes first: a tarball without one is garbage to everyone, while an index without its tarball is damage. */
async function deleteTarballs({ backend }: Store, names: string[]): Promise<void> {
  if (names.length === 0) return;
  for (const keys of [names.map((name) => name + INDEX), names.map(dataKey)]) {
    await mapConcurrently(keys, 16, (key) => backend.delete(key));
    await backend.flush();
  }
}

function namesOf(tarballs: StoredTarball[]): string[] {
  return tarballs.map(({ name }) => name);
}
