import type { Backend } from '../../backends/backend';
import { mapConcurrently } from '../base/concurrency';
import { markedKey, markKey, SEALS } from './keys';

/**
 * A seal is an empty object, written after a record or a note and deleted before it. Nothing else refers to those, so
 * only a seal tells one that was lost from one that was removed or never finished. Returns false if it has been removed
 * meanwhile.
 */
export async function seal(backend: Backend, key: string): Promise<boolean> {
  try {
    await backend.put(markKey(SEALS, key), new Uint8Array());
    if (await backend.stat(key)) return true;
    await backend.delete(markKey(SEALS, key));
    return false;
  } catch {
    // The object is safely in the store, and its writer must not report otherwise.
    return true;
  }
}

export async function deleteSealed(backend: Backend, keys: string[]): Promise<void> {
  for (const round of [keys.map((key) => markKey(SEALS, key)), keys]) {
    await mapConcurrently(round, 16, (key) => backend.delete(key));
    await backend.flush();
  }
}

/** The keys of sealed objects that are gone. `isListed` spares a request for each one known to be there. */
export async function findLost(backend: Backend, isListed: (key: string) => boolean): Promise<string[]> {
  const lost: string[] = [];
  for (const { key: mark } of await backend.list(SEALS)) {
    const key = markedKey(SEALS, mark);
    if (!/^(snapshots|notes)\/[\w-][\w.-]*(\/\d[\d.]*)?\.json$/.test(key) || isListed(key)) continue;
    // In this order: a removal that runs meanwhile deletes the seal first.
    if (!(await backend.stat(key)) && (await backend.stat(mark))) lost.push(key);
  }
  return lost;
}
