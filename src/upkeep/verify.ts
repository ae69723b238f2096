import { meter } from '../base/context';
import { isKind } from '../base/errors';
import { sha256 } from '../base/hash';
import { toText } from '../base/paths';
import type { SnapshotRecord } from '../snapshot/record';
import type { Catalog, Place, Tarball } from '../store/catalog';
import { DAMAGED, INDEX, markKey, ownerOf, recordKey, SNAPSHOTS, TARBALL, tarballName } from '../store/keys';
import { markDamaged, readDamaged } from '../store/marks';
import { Records } from '../store/records';
import { findLost } from '../store/seals';
import type { Store } from '../store/store';
import { expectWork } from '../threads/pool';
import { contentOf, pairUp, type Stored } from './census';
import { type BadRows, checkFrames } from './check-frames';
import { visitNeeds } from './needs';

export interface Verdict {
  ok: boolean;
  /** How many were checked. */
  snapshots: number;
  /** Of tarballs that were read. */
  bytes: number;
  objects: { key: string; problem: string }[];
  /** Snapshots that cannot be restored whole. `problem` says why, where it is more than `files`. */
  damaged: { id: string; files: string[]; problem?: string }[];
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
  const fingerprint = async () =>
    sha256(
      (await backend.list(SNAPSHOTS))
        .map(({ key }) => key)
        .sort()
        .join(),
    );
  for (let attempt = 1; ; attempt++) {
    const { verdict, sound, unsound, keys } = await inspect(store.uncached(), options);
    await backend.flush();
    // Objects that a gc or rm took away meanwhile look like damage.
    if (!verdict.ok && attempt < 5 && sha256(keys.sort().join()) !== (await fingerprint())) continue;
    await markDamaged(store, unsound);
    for (const name of await readDamaged(backend)) {
      if (sound.has(name)) await backend.delete(markKey(DAMAGED, name)).catch(() => {});
    }
    await backend.flush();
    return verdict;
  }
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
  const isChosen = ({ name, owner }: Stored) => !used || used.has(name) || ids.includes(owner);
  const stored = [...pairUp(objects, readable, new Set()).values()].filter(isChosen);
  const tarballs = stored.flatMap(({ tarball }) => tarball ?? []);
  const bad = quick ? new Map<Tarball, Set<number>>() : await readAll(store, tarballs, verdict);

  const isSound = (tarball: Tarball, row: number) => {
    const { offset, length } = tarball.frames[tarball.rows.frame(row)]!;
    return !bad.get(tarball)?.has(row) && offset + length <= (sizes.get(tarball.name + TARBALL) ?? 0);
  };
  await checkSnapshots(store, chosen, (hash) => catalog.find(hash, 'chunk', isSound) !== undefined, verdict);

  const unsound: string[] = [];
  const indexed = new Set(stored.filter(({ name }) => sizes.has(name + INDEX)).map(({ owner }) => owner));
  for (const item of stored) {
    const isOnlyOne = records.has(item.owner) && !indexed.has(item.owner);
    const problem = problemOf(item, sizes, bad, isOnlyOne);
    // A writer that slept while a gc cleared its tarball still writes the index, before it starts over.
    const isLeftover = !records.has(item.owner) && !sizes.has(item.name + TARBALL) && verdict.damaged.length === 0;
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
  const seen = [...records.recordShelf.objects.keys(), ...catalog.names().map((name) => name + INDEX)];
  return { verdict, sound, unsound, keys: [...new Set([...seen, ...sizes.keys()])] };
}

async function checkSmallObjects(store: Store, records: Records, ids: string[] | undefined, verdict: Verdict) {
  const { recordShelf, noteShelf } = records;
  if (!ids) await noteShelf.read();
  const wanted = ids && new Set(ids.map(recordKey));
  const isFine = (key: string) =>
    recordShelf.objects.has(key) || noteShelf.objects.has(key) || wanted?.has(key) === false;
  const lost = (await findLost(store.backend, isFine)).map((key) => [key, { message: 'it is missing' }] as const);
  for (const [key, { message }] of [...recordShelf.damaged, ...noteShelf.damaged, ...lost]) {
    verdict.objects.push({ key, problem: message });
    const id = ownerOf(key);
    if (id) verdict.damaged.push({ id, files: [], problem: 'its record cannot be read' });
  }
}

async function tarballsOf(store: Store, catalog: Catalog, records: SnapshotRecord[]): Promise<Set<string>> {
  const names = new Set<string>();
  const noteAll = ({ name }: Tarball) => !names.add(name);
  for (const record of records) {
    await visitNeeds(store, record, {
      page: (hash) => !catalog.find(hash, 'page', noteAll),
      file(_, chunks = []) {
        for (const { hash } of chunks) catalog.find(hash, 'chunk', noteAll);
      },
    }).catch((error) => {
      if (!isKind(error, 'damaged')) throw error;
    });
  }
  return names;
}

/** Some at a time, so that memory does not grow with the store. */
async function readAll(store: Store, tarballs: Tarball[], verdict: Verdict): Promise<BadRows> {
  verdict.bytes = tarballs.reduce((sum, { tarballSize }) => sum + tarballSize, 0);
  expectWork(verdict.bytes, 0);
  const advance = meter(store.context, 'Verifying', verdict.bytes);
  const bad: BadRows = new Map();
  for (let next = 0; next < tarballs.length; ) {
    const group: Tarball[] = [];
    const places: Place[] = [];
    while (next < tarballs.length && places.length < 100_000) {
      const tarball = tarballs[next++]!;
      group.push(tarball);
      for (const { sort, row } of contentOf(tarball)) if (sort === 'chunk') places.push({ tarball, row });
    }
    for (const [tarball, rows] of await checkFrames(store, places, group, advance)) bad.set(tarball, rows);
  }
  return bad;
}

function problemOf({ name, tarball }: Stored, sizes: Map<string, number>, bad: BadRows, isOnlyOne: boolean) {
  const size = sizes.get(name + TARBALL);
  // Otherwise a tarball without an index is what an interrupted command left.
  if (!sizes.has(name + INDEX)) return isOnlyOne ? { key: name + INDEX, problem: 'it is missing' } : undefined;
  if (size === undefined) return { key: name + TARBALL, problem: 'it is missing' };
  if (!tarball) return { key: name + INDEX, problem: 'it is damaged' };
  if (size !== tarball.tarballSize)
    return { key: name + TARBALL, problem: `it has ${size} bytes, not ${tarball.tarballSize}` };
  return bad.has(tarball) ? { key: name + TARBALL, problem: 'some of its bytes are wrong' } : undefined;
}

async function checkSnapshots(
  store: Store,
  records: SnapshotRecord[],
  isSound: (chunk: string) => boolean,
  verdict: Verdict,
) {
  /** Pages under which nothing is wrong, so that what snapshots share is looked at once. */
  const clean = new Set<string>();
  for (const record of records) {
    const pages: string[] = [];
    const files = new Set<string>();
    let problem: string | undefined;
    await visitNeeds(store, record, {
      page: (hash) => !clean.has(hash) && pages.push(hash) > 0,
      file: ({ path }, chunks) => chunks?.every(({ hash }) => isSound(hash)) || files.add(toText(path)),
    }).catch((error) => {
      if (!isKind(error, 'damaged')) throw error;
      problem = 'its list of files cannot be read';
    });
    if (problem || files.size > 0) verdict.damaged.push({ id: record.id, files: [...files], problem });
    else for (const hash of pages) clean.add(hash);
  }
}
