import type { Hash } from '../../base/hash';
import type { Tarball } from '../../store/catalog/catalog';
import { type BadRows, checkTarballs, tarballBytes } from '../../store/check/frames';
import {
  type DamagedObject,
  findAbsentTarballs,
  findDamagedJson,
  findDamagedTarballs,
} from '../../store/check/objects';
import { type DamagedSnapshot, findDamagedSnapshots, tarballsOf } from '../../store/check/snapshots';
import { pairWithIndexes, type StoredTarball } from '../../store/gc/inventory';
import { DAMAGED, dataKey, INDEX, markKey, ownerOf, SNAPSHOTS } from '../../store/keys';
import { Records } from '../../store/records';
import type { Store } from '../../store/store';
import { markDamaged, readDamaged } from '../../store/write/marks';

export interface Verdict {
  ok: boolean;
  /** How many were checked. */
  snapshots: number;
  /** Of tarballs that were read. */
  bytes: number;
  objects: DamagedObject[];
  damaged: DamagedSnapshot[];
}

export interface VerifyOptions {
  /** Only these snapshots, and the tarballs that they use. */
  ids?: string[];
  /** Of tarballs, check only that they are there and of the right size. */
  quick?: boolean;
}

interface Inspection {
  verdict: Verdict;
  /** The names of the tarballs that were read whole and found sound, and of those found damaged. */
  sound: Set<string>;
  unsound: string[];
  /** Every key under `snapshots/` that it came across. */
  keys: Set<string>;
}

const ATTEMPTS = 5;

/** Uses no cache. It marks damaged tarballs, so that later commits store their content afresh. */
export async function verify(store: Store, options: VerifyOptions = {}): Promise<Verdict> {
  const { backend } = store;
  for (let attempt = 1; ; attempt++) {
    const { verdict, sound, unsound, keys } = await inspect(store.uncached(), options);
    await backend.flush();
    // Objects that a gc or rm took away meanwhile look like damage.
    if (!verdict.ok && attempt < ATTEMPTS && (await hasChanged(store, keys))) continue;
    await markDamaged(store, unsound);
    for (const name of await readDamaged(backend)) {
      if (sound.has(name)) await backend.delete(markKey(DAMAGED, name)).catch(() => {});
    }
    await backend.flush();
    return verdict;
  }
}

async function hasChanged({ backend }: Store, keys: Set<string>): Promise<boolean> {
  const objects = await backend.list(SNAPSHOTS);
  return objects.length !== keys.size || objects.some(({ key }) => !keys.has(key));
}

async function inspect(store: Store, { ids, quick }: VerifyOptions): Promise<Inspection> {
  const records = await Records.open(store, { fresh: true });
  const chosen = await records.read(ids);
  const catalog = await store.catalog();
  const readable = await catalog.tarballs();
  const listing = await store.backend.list(SNAPSHOTS);
  const sizes = new Map(listing.map(({ key, size }) => [key, size]));
  const damagedJson = await findDamagedJson(store, records, ids);

  const used = ids && (await tarballsOf(store, catalog, chosen));
  const isChosen = ({ name, owner }: StoredTarball) => !used || used.has(name) || ids.includes(owner);
  const stored = [...pairWithIndexes(listing, readable, new Set()).values()].filter(isChosen);
  const toRead = quick ? [] : stored.flatMap(({ tarball }) => tarball ?? []);
  const badRows: BadRows = quick ? new Map() : await checkTarballs(store, toRead);

  const isSound = (tarball: Tarball, row: number) => {
    const { offset, length } = tarball.frames[tarball.rows.frame(row)]!;
    return !badRows.get(tarball)?.has(row) && offset + length <= (sizes.get(dataKey(tarball.name)) ?? 0);
  };
  const hasSoundCopy = (hash: Hash) => catalog.find(hash, 'chunk', isSound) !== undefined;
  const withoutRecord = damagedJson.flatMap(({ key }) => ownerOf(key) ?? []);
  const damaged = [
    ...withoutRecord.map((id) => ({ id, files: [], problem: 'its record cannot be read' })),
    ...(await findDamagedSnapshots(store, chosen, hasSoundCopy)),
  ];

  const unsound = findDamagedTarballs(stored, { records, sizes, badRows, isContentMissing: damaged.length > 0 });
  const chosenIds = chosen.map(({ id }) => id);
  const objects = [...damagedJson, ...unsound.values(), ...findAbsentTarballs(chosenIds, stored)];
  return {
    verdict: {
      ok: objects.length === 0 && damaged.length === 0,
      snapshots: (ids ?? records.ids).length,
      bytes: tarballBytes(toRead),
      objects,
      damaged,
    },
    sound: new Set(toRead.map(({ name }) => name).filter((name) => !unsound.has(name))),
    unsound: [...unsound.keys()],
    keys: new Set([
      ...records.recordFolder.objects.keys(),
      ...catalog.names().map((name) => name + INDEX),
      ...sizes.keys(),
    ]),
  };
}
