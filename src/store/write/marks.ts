import type { Backend } from '../../../backends/backend';
import { isKind } from '../../base/errors';
import { decodeChecked, encodeChecked, is } from '../../snapshot/checked-json';
import { CONDEMNED, DAMAGED, markedKey, markKey } from '../keys';
import type { Store } from '../store';

/** Makes later commits store that content afresh. A reader may have no right to write, so this never fails. */
export async function markDamaged(store: Store, tarballs: string[]): Promise<void> {
  try {
    for (const name of tarballs) await store.backend.put(markKey(DAMAGED, name), new Uint8Array());
    if (tarballs.length > 0) await store.backend.flush();
  } catch {}
}

export async function readDamaged(backend: Backend): Promise<Set<string>> {
  return new Set((await backend.list(DAMAGED)).map(({ key }) => markedKey(DAMAGED, key)));
}

/** The tarballs that a gc may delete at any moment, unless that gc itself withdraws the list. */
export interface Condemned {
  /** The name of that gc's lease. */
  lease: string;
  /** Undefined if the list cannot be read. */
  tarballs: string[] | undefined;
}

export function condemnedKey(lease: string): string {
  return `${CONDEMNED}${lease}.json`;
}

export async function condemn(backend: Backend, lease: string, tarballs: string[]): Promise<void> {
  await backend.put(condemnedKey(lease), encodeChecked({ tarballs }));
  await backend.flush();
}

export async function readCondemned(backend: Backend): Promise<Condemned[]> {
  const lists: Condemned[] = [];
  for (const { key } of await backend.list(CONDEMNED, '.json')) {
    const lease = key.slice(CONDEMNED.length, -'.json'.length);
    try {
      const shape = is.object({ tarballs: is.list(is.text) });
      lists.push({ lease, tarballs: decodeChecked<Condemned>(await backend.get(key), shape).tarballs });
    } catch (error) {
      if (isKind(error, 'damaged')) lists.push({ lease, tarballs: undefined });
      else if (!isKind(error, 'missing')) throw error;
    }
  }
  return lists;
}

/** Returns a test for the tarballs that nothing new may rely on. */
export async function readUnreliable(backend: Backend): Promise<(name: string) => boolean> {
  const [damaged, lists] = await Promise.all([readDamaged(backend), readCondemned(backend)]);
  if (lists.some(({ tarballs }) => !tarballs)) return () => true;
  const condemned = new Set(lists.flatMap(({ tarballs }) => tarballs!));
  return (name) => damaged.has(name) || condemned.has(name);
}
