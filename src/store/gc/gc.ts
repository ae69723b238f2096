import { setTimeout as sleep } from 'node:timers/promises';
import { mapConcurrently } from '../../base/concurrency';
import { hasEnded } from '../../base/process-mark';
import { DAMAGED, INDEX, markedKey, NOTES, TARBALL } from '../keys';
import { Records } from '../records';
import { deleteSealed, findLost } from '../seals';
import type { Store } from '../store';
import { Lease, type LeaseInfo, liveLeases } from '../write/lease';
import { condemn, condemnedKey, readCondemned } from '../write/marks';
import { type Inventory, type Stored, takeInventory } from './inventory';
import { chooseDoomed, estimateFreed } from './plan';
import { findDispensable, rescue } from './repack';

export interface GcOptions {
  dryRun?: boolean;
  /** How many seconds to wait for commits that began before it. */
  wait?: number;
  /** Of the tarballs that could go, take only these. */
  only?(stored: Stored): boolean;
}

export interface Collected {
  /** For a dry run, an estimate. */
  freedBytes: number;
  deleted: number;
  /** Temporary files and unfinished uploads. */
  swept: number;
  /** Tarballs that stay for now, because a commit or another gc is under way, or their needed content is damaged. */
  kept: number;
}

const DEFAULT_WAIT = 10;

/** gc's side of the agreement with writers; docs/format.md has the whole of it. */
export async function gc(store: Store, options: GcOptions = {}): Promise<Collected> {
  if (options.dryRun) {
    const inventory = await takeInventory(store);
    const doomed = chooseDoomed(inventory);
    return { freedBytes: estimateFreed(inventory, doomed), deleted: doomed.size, swept: 0, kept: 0 };
  }
  const { backend } = store;
  const lease = await Lease.take(backend, 'gc');
  try {
    const leases = await liveLeases(backend, lease);
    const first = await takeInventory(store);
    const result: Collected = { freedBytes: 0, deleted: 0, kept: 0, swept: await backend.sweep(oldest(leases) ?? 0) };
    const adopted = await adoptLists(store, lease);
    const isWanted = (inventory: Inventory) => {
      const doomed = chooseDoomed(inventory);
      return (stored: Stored) =>
        adopted.names.has(stored.name) || (doomed.has(stored.name) && (options.only?.(stored) ?? true));
    };
    const busySince = oldest(leases.filter(({ name }) => name !== lease.name)) ?? Number.POSITIVE_INFINITY;
    const isUnderWay = ({ name, tarball, isDamaged, time }: Stored) =>
      !tarball && !isDamaged && time >= busySince && !adopted.names.has(name);
    const doomed = [...first.stored.values()].filter(isWanted(first)).filter((stored) => !isUnderWay(stored));

    if (doomed.length > 0) {
      // After a failure the list stays, since a delete that seemed to fail may still land. The next gc takes it over.
      await condemn(backend, lease.name, namesOf(doomed));
      const isQuiet = await outwaitWriters(store, lease, options.wait ?? DEFAULT_WAIT);
      Object.assign(result, isQuiet ? await collect(store, lease, doomed, isWanted) : { kept: doomed.length });
      await withdraw(store, lease.name);
    }
    await tidy(store, adopted.lists, options);
    return result;
  } finally {
    await lease.release();
  }
}

/** The earlier writers are done, and later ones avoid the list. So the records of now are all that can need it. */
async function collect(
  store: Store,
  lease: Lease,
  doomed: Stored[],
  isWanted: (inventory: Inventory) => (stored: Stored) => boolean,
) {
  const inventory = await takeInventory(store);
  const condemned = doomed.flatMap(({ name }) => inventory.stored.get(name) ?? []).filter(isWanted(inventory));
  if (condemned.length < doomed.length) await condemn(store.backend, lease.name, namesOf(condemned));
  const written = await rescue(store, inventory, condemned);
  const dispensable = await findDispensable(store, inventory, condemned);
  await deleteTarballs(store, dispensable);
  const freedBytes = Math.max(
    0,
    dispensable.reduce((sum, { bytes }) => sum + bytes, -written),
  );
  return { freedBytes, deleted: dispensable.length, kept: condemned.length - dispensable.length };
}

const namesOf = (tarballs: Stored[]) => tarballs.map(({ name }) => name);

function oldest(leases: LeaseInfo[]): number | undefined {
  return leases.length > 0 ? Math.min(...leases.map(({ since }) => since)) : undefined;
}

async function withdraw({ backend }: Store, lease: string): Promise<void> {
  await backend.delete(condemnedKey(lease));
  await backend.flush();
}

/** A gc that has lost its lease may only be asleep, and still delete all on its list. So that job must be finished. */
async function adoptLists(store: Store, own: Lease) {
  const all = await readCondemned(store.backend);
  const live = new Set(all.length > 0 ? (await liveLeases(store.backend, own)).map(({ name }) => name) : []);
  const lists: { lease: string; tarballs: string[] }[] = [];
  for (const { lease, tarballs } of all.filter(({ lease }) => !live.has(lease))) {
    if (tarballs && !hasEnded(lease)) lists.push({ lease, tarballs });
    else await withdraw(store, lease);
  }
  return { lists, names: new Set(lists.flatMap(({ tarballs }) => tarballs)) };
}

/** Whether all writers that may not have seen the list have ended in time. They never wait for gc. */
async function outwaitWriters(store: Store, lease: Lease, seconds: number): Promise<boolean> {
  const deadline = performance.now() + seconds * 1000;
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
async function deleteTarballs({ backend }: Store, tarballs: Stored[]): Promise<void> {
  for (const suffix of [INDEX, TARBALL]) {
    await mapConcurrently(tarballs, 16, ({ name }) => backend.delete(name + suffix));
    await backend.flush();
  }
}

/** Clears the lists and marks that speak of tarballs which are gone, and notes that cannot be read. */
async function tidy(store: Store, lists: { lease: string; tarballs: string[] }[], options: GcOptions): Promise<void> {
  const { backend } = store;
  const isGone = async (name: string) => !(await backend.stat(name + INDEX)) && !(await backend.stat(name + TARBALL));
  for (const { lease, tarballs } of lists) {
    if ((await mapConcurrently(tarballs, 16, isGone)).every(Boolean)) await backend.delete(condemnedKey(lease));
  }
  for (const { key } of await backend.list(DAMAGED))
    if (await isGone(markedKey(DAMAGED, key))) await backend.delete(key);
  if (!options.only) {
    const { noteShelf } = await Records.open(store.uncached(), { fresh: true });
    await noteShelf.read();
    const lost = await findLost(backend, (key) => !key.startsWith(NOTES) || noteShelf.objects.has(key));
    for (const key of [...noteShelf.damaged.keys(), ...lost]) {
      await deleteSealed(backend, [key]);
      store.context.warn(`Gave up ${key}, a tag or an annotation that was damaged or lost.`);
    }
  }
  await backend.flush();
}
