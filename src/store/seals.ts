import type { Backend } from '../../backends/backend';
import { mapConcurrently } from '../base/concurrency';
import { isNoteKey, isRecordKey, markedKey, markKey, SEALS } from './keys';

/**
 * A seal is an empty object, written after a record or a note and deleted before it. Nothing else refers to those, so
 * only a seal tells one that was lost from one that was removed or never finished. Returns false if the record or note
 * has been removed meanwhile.
 */
export async function seal(backend: Backend, key: string): Promise<boolean> {
  try {
    await backend.put(markKey(SEALS, key), new Uint8Array());
    if (await backend.stat(key)) return true;
    await backend.delete(markKey(SEALS, key));
    return false;
  } catch {
    // Only the seal failed. The record or note is safely in the store, so its writer must report success.
    return true;
  }
}

export async function deleteSealed(backend: Backend, keys: string[]): Promise<void> {
  for (const round of [keys.map((key) => markKey(SEALS, key)), keys]) {
    await mapConcurrently(round, 16, (key) => backend.delete(key));
    await backend.flush();
  }
}

/**
 * The keys of sealed objects that are gone. `isListed` spares a request for each one known to be there, and `allKeys`
 * spares the listing of the seals.
 */
export async function findLost(
  backend: Backend,
  isListed: (key: string) => boolean,
  allKeys?: string[],
): Promise<string[]> {
  const marks = allKeys?.filter((key) => key.startsWith(SEALS)) ?? (await listSeals(backend));
  const lost: string[] = [];
  for (const mark of marks) {
    const key = markedKey(SEALS, mark);
    if (isListed(key) || !(isRecordKey(key) || isNoteKey(key))) continue;
    // The object is checked before its seal. A removal deletes the seal first, so it cannot look like a loss.
    if (!(await backend.stat(key)) && (await backend.stat(mark))) lost.push(key);
  }
  return lost;
}

async function listSeals(backend: Backend): Promise<string[]> {
  return (await backend.keys?.(SEALS)) ?? (await backend.list(SEALS)).map(({ key }) => key);
}
