import type { Hash } from '../../base/hash';
import { savingsIn } from '../../store/catalog/places';
import { SORTS, type Sort } from '../../store/catalog/row-table';
import { visitNeeds } from '../../store/gc/needs';
import { Records } from '../../store/records';
import type { Store } from '../../store/store';

export interface Usage {
  store: string;
  /** Of all objects. */
  storedBytes: number;
  /** Of the files of all snapshots, added up. */
  bytes: number;
  /** Newest first. `uniqueBytes` is about what removing that snapshot alone would free. */
  snapshots: { id: string; message: string; command?: string[]; bytes: number; uniqueBytes: number }[];
}

const SHARED = -1;

export async function measureUsage(store: Store): Promise<Usage> {
  const records = await Records.open(store);
  const [all, notes, catalog] = [await records.read(), await records.notes(), await store.catalog()];
  const savings = new Map((await catalog.tarballs()).map((tarball) => [tarball, savingsIn(tarball)]));
  const users: Record<Sort, Map<Hash, number>> = { page: new Map(), chunk: new Map() };
  for (const [number, record] of all.entries()) {
    // Returns whether to visit what is beneath a page: for its first user, and for its second, to mark that as shared.
    const claim = (sort: Sort, hash: Hash) => {
      const user = users[sort].get(hash);
      if (user === number || user === SHARED) return false;
      users[sort].set(hash, user === undefined ? number : SHARED);
      return true;
    };
    await visitNeeds(store, record, {
      page: (hash) => claim('page', hash),
      file(_, chunks = []) {
        for (const { hash } of chunks) claim('chunk', hash);
      },
    });
  }
  const unique = all.map(() => 0);
  for (const sort of SORTS) {
    for (const [hash, user] of users[sort]) {
      const place = user !== SHARED && catalog.find(hash, sort);
      if (place) unique[user]! += savings.get(place.tarball)?.(place.row) ?? 0;
    }
  }
  return {
    store: store.address,
    storedBytes: (await store.backend.list('')).reduce((sum, { size }) => sum + size, 0),
    bytes: all.reduce((sum, { bytes }) => sum + bytes, 0),
    snapshots: all.map((record, number) => {
      const { id, message, run, bytes } = notes.apply(record);
      return { id, message, command: run?.command, bytes, uniqueBytes: Math.round(unique[number]!) };
    }),
  };
}
