import type { Hash } from '../../base/hash';
import type { Tarball } from '../../store/catalog/catalog';
import { type BadRows, checkTarballs, tarballBytes } from '../../store/check/frames';
import { type DamagedSnapshot, findDamagedSnapshots, tarballsOf } from '../../store/check/snapshots';
import { pairWithIndexes, type StoredTarball } from '../../store/gc/inventory';
import {
  DAMAGED,
  dataKey,
  INDEX,
  isStackName,
  markKey,
  ownerOf,
  recordKey,
  SNAPSHOTS,
  TARBALL,
  tarballName,
} from '../../store/keys';
import { Records } from '../../store/records';
import { findLost } from '../../store/seals';
import type { Store } from '../../store/store';
import { markDamaged, readDamaged } from '../../store/write/marks';

export interface Verdict {
  ok: boolean;
  /** How many were checked. */
  snapshots: number;
  /** Of tarballs that were read. */
  bytes: number;
  objects: { key: string; problem: string }[];
  damaged: DamagedSnapshot[];
}

export interface VerifyOptions {
  /** Only these snapshots, and the tarballs that they use. */
  ids?: string[];
  /** Of tarballs, check only that they are there and of the right size. */
  quick?: boolean;
}

/** Believes no cache. It marks damaged tarballs, so that later commits store their content afresh. */
export async function verify(store: Store, options: VerifyOptions = {}): Promise<Verdict> {
  const { backend } = store;
  for (let attempt = 1; ; attempt++) {
    const { verdict, sound, unsound, keys } = await inspect(store.uncached(), options);
    await backend.flush();
    // Objects that a gc or rm took away meanwhile look like damage.
    if (!verdict.ok && attempt < 5 && (await hasChanged(store, keys))) continue;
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

async function inspect(store: Store, { ids, quick }: VerifyOptions) {
  const { backend } = store;
  const records = await Records.open(store, { fresh: true });
  const chosen = await records.read(ids);
  const catalog = await store.catalog();
  const readable = await catalog.tarballs();
  const objects = await backend.list(SNAPSHOTS);
  const sizes = new Map(objects.map(({ key, size }) => [key, size]));
  const verdict: Verdict = {
    ok: true,
    snapshots: ids?.length ?? records.ids.length,
    bytes: 0,
    objects: [],
    damaged: [],
  };
  await checkSmallObjects(store, records, ids, verdict);

  const used = ids && (await tarballsOf(store, catalog, chosen));
  const isChosen = ({ name, owner }: StoredTarball) => !used || used.has(name) || ids.includes(owner);
  const stored = [...pairWithIndexes(objects, readable, new Set()).values()].filter(isChosen);
  const tarballs = stored.flatMap(({ tarball }) => tarball ?? []);
  const bad: BadRows = quick ? new Map() : await checkTarballs(store, tarballs);
  if (!quick) verdict.bytes = tarballBytes(tarballs);

  const isSound = (tarball: Tarball, row: number) => {
    const { offset, length } = tarball.frames[tarball.rows.frame(row)]!;
    return !bad.get(tarball)?.has(row) && offset + length <= (sizes.get(dataKey(tarball.name)) ?? 0);
  };
  const hasSoundCopy = (hash: Hash) => catalog.find(hash, 'chunk', isSound) !== undefined;
  verdict.damaged = verdict.damaged.concat(await findDamagedSnapshots(store, chosen, hasSoundCopy));

  const unsound: string[] = [];
  const indexed = new Set(stored.filter(({ name }) => sizes.has(name + INDEX)).map(({ owner }) => owner));
  for (const item of stored) {
    const isIndexMissed = isStackName(item.name)
      ? verdict.damaged.length > 0
      : records.has(item.owner) && !indexed.has(item.owner);
    const problem = problemOf(item, sizes, bad, isIndexMissed);
    // A writer that slept while a gc cleared its tarball still writes the index, before it starts over.
    const isLeftover = !records.has(item.owner) && !sizes.has(dataKey(item.name)) && verdict.damaged.length === 0;
    if (!problem || isLeftover) continue;
    verdict.objects.push(problem);
    unsound.push(item.name);
  }
  const owners = new Set(stored.map(({ owner }) => owner));
  for (const { id } of chosen.filter(({ id }) => !owners.has(id))) {
    verdict.objects.push({ key: tarballName(id) + TARBALL, problem: 'it is missing, and so is its index' });
  }

  verdict.ok = verdict.objects.length + verdict.damaged.length === 0;
  const sound = new Set(quick ? [] : tarballs.map(({ name }) => name).filter((name) => !unsound.includes(name)));
  const seen = [...records.recordFolder.objects.keys(), ...catalog.names().map((name) => name + INDEX)];
  return { verdict, sound, unsound, keys: new Set([...seen, ...sizes.keys()]) };
}

async function checkSmallObjects(store: Store, records: Records, ids: string[] | undefined, verdict: Verdict) {
  const { recordFolder, noteFolder } = records;
  if (!ids) await noteFolder.read();
  const wanted = ids && new Set(ids.map(recordKey));
  const isFine = (key: string) =>
    recordFolder.objects.has(key) || noteFolder.objects.has(key) || wanted?.has(key) === false;
  const lost = (await findLost(store.backend, isFine)).map((key) => [key, { message: 'it is missing' }] as const);
  for (const [key, { message }] of [...recordFolder.damaged, ...noteFolder.damaged, ...lost]) {
    verdict.objects.push({ key, problem: message });
    const id = ownerOf(key);
    if (id) verdict.damaged.push({ id, files: [], problem: 'its record cannot be read' });
  }
}

function problemOf({ name, tarball }: StoredTarball, sizes: Map<string, number>, bad: BadRows, isIndexMissed: boolean) {
  const size = sizes.get(dataKey(name));
  // Otherwise a tarball without an index is what an interrupted command left.
  if (!sizes.has(name + INDEX)) return isIndexMissed ? { key: name + INDEX, problem: 'it is missing' } : undefined;
  if (size === undefined) return { key: dataKey(name), problem: 'it is missing' };
  if (!tarball) return { key: name + INDEX, problem: 'it is damaged' };
  if (size !== tarball.tarballSize)
    return { key: dataKey(name), problem: `it has ${size} bytes, not ${tarball.tarballSize}` };
  return bad.has(tarball) ? { key: dataKey(name), problem: 'some of its bytes are wrong' } : undefined;
}
