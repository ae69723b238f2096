import { mapConcurrently } from '../../base/concurrency';
import { hasEnded } from '../../base/process-mark';
import { DAMAGED, dataKey, INDEX, markedKey, NOTES } from '../keys';
import { Records } from '../records';
import { deleteSealed, findLost } from '../seals';
import type { Store } from '../store';
import { type Lease, liveLeases } from '../write/lease';
import { condemnedKey, readCondemned } from '../write/marks';

/** The list of a gc that has lost its lease. */
export interface AbandonedList {
  lease: string;
  tarballs: string[];
}

export async function withdrawList({ backend }: Store, lease: string): Promise<void> {
  await backend.delete(condemnedKey(lease));
  await backend.flush();
}

/**
 * A gc that has lost its lease may only be asleep, and delete all on its list when it wakes. The caller must therefore
 * finish its job. The lists of gcs that have certainly ended are simply withdrawn.
 */
export async function adoptLists(store: Store, own: Lease): Promise<AbandonedList[]> {
  const lists = await readCondemned(store.backend);
  if (lists.length === 0) return [];
  const live = new Set((await liveLeases(store.backend, own)).map(({ name }) => name));
  const adopted: AbandonedList[] = [];
  for (const { lease, tarballs } of lists) {
    if (live.has(lease)) continue;
    if (tarballs && !hasEnded(lease)) adopted.push({ lease, tarballs });
    else await withdrawList(store, lease);
  }
  return adopted;
}

/** Clears the adopted lists and the marks of damage whose tarballs are gone. */
export async function clearStaleMarks({ backend }: Store, adopted: AbandonedList[]): Promise<void> {
  const isGone = async (name: string) => !(await backend.stat(name + INDEX)) && !(await backend.stat(dataKey(name)));
  for (const { lease, tarballs } of adopted) {
    const areGone = await mapConcurrently(tarballs, 16, isGone);
    if (areGone.every(Boolean)) await backend.delete(condemnedKey(lease));
  }
  for (const { key } of await backend.list(DAMAGED)) {
    if (await isGone(markedKey(DAMAGED, key))) await backend.delete(key);
  }
  await backend.flush();
}

export async function dropUnreadableNotes(store: Store): Promise<void> {
  const { noteFolder } = await Records.open(store.uncached(), { fresh: true });
  await noteFolder.read();
  const lost = await findLost(store.backend, (key) => !key.startsWith(NOTES) || noteFolder.objects.has(key));
  for (const key of [...noteFolder.damaged.keys(), ...lost]) {
    await deleteSealed(store.backend, [key]);
    store.context.warn(`Gave up ${key}, a tag or an annotation that was damaged or lost.`);
  }
}
