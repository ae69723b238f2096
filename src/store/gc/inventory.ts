import type { ObjectInfo } from '../../../backends/backend';
import { isKind, VioError } from '../../base/errors';
import type { Hash } from '../../base/hash';
import { briefId } from '../../snapshot/id';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Place, Tarball } from '../catalog/catalog';
import type { Sort } from '../catalog/row-table';
import { PAGE } from '../catalog/tarball-index';
import { INDEX, ownerOf, recordKey, SNAPSHOTS, TARBALL } from '../keys';
import { Records } from '../records';
import { findLost } from '../seals';
import type { Store } from '../store';
import { readDamaged } from '../write/marks';
import { visitNeeds } from './needs';

export type Needs = Record<Sort, Hash[]>;

/** A tarball and its index, either of which may be absent. */
export interface Stored {
  name: string;
  owner: string;
  bytes: number;
  time: number;
  /** Undefined unless both are there and the index can be read. */
  tarball: Tarball | undefined;
  isDamaged: boolean;
}

/** What a store holds and what its snapshots need, read afresh. */
export interface Inventory {
  /** Oldest first, each with what it needs and no older one does. */
  snapshots: Map<string, { record: SnapshotRecord; needs: Needs }>;
  needed: Record<Sort, Set<Hash>>;
  stored: Map<string, Stored>;
}

/** Refuses a store in which it cannot tell what some snapshot needs. */
export async function takeInventory(cached: Store): Promise<Inventory> {
  const store = cached.uncached();
  const { backend } = store;
  await backend.flush();
  const records = await Records.open(store, { fresh: true });
  const all = (await records.read()).reverse();
  const lost = await findLost(backend, (key) => !key.startsWith(SNAPSHOTS) || records.recordShelf.objects.has(key));
  for (const key of [...records.recordShelf.damaged.keys(), ...lost]) throw refusal(ownerOf(key)!, 'record');
  const tarballs = await (await store.catalog()).tarballs();
  const stored = pairUp(await backend.list(SNAPSHOTS), tarballs, await readDamaged(backend));

  const inventory: Inventory = { snapshots: new Map(), needed: { page: new Set(), chunk: new Set() }, stored };
  for (const record of all) {
    const needs: Needs = { page: [], chunk: [] };
    const add = (sort: Sort, hash: Hash) =>
      !inventory.needed[sort].has(hash) && !!inventory.needed[sort].add(hash) && !!needs[sort].push(hash);
    try {
      await visitNeeds(store, record, {
        page: (hash) => add('page', hash),
        file(_, chunks) {
          if (!chunks) throw new VioError('damaged', 'A list of chunks is lost.');
          for (const { hash } of chunks) add('chunk', hash);
        },
      });
      inventory.snapshots.set(record.id, { record, needs });
    } catch (error) {
      if (!isKind(error, 'damaged')) throw error;
      if (await backend.stat(recordKey(record.id))) throw refusal(record.id, 'list of files');
      // It was removed meanwhile, and another gc took its pages. What it seemed to cover must be looked at again.
      for (const sort of ['page', 'chunk'] as const)
        for (const hash of needs[sort]) inventory.needed[sort].delete(hash);
    }
  }
  return inventory;
}

function refusal(id: string, part: string): VioError {
  return new VioError(
    'damaged',
    `gc will not run: it cannot read the ${part} of ${briefId(id)}, so any content may be needed.`,
    {
      hint: `Mend it with \`vio verify --repair-from STORE\`, or give it up with \`vio rm '${briefId(id)}'\`.`,
    },
  );
}

export function pairUp(objects: ObjectInfo[], tarballs: Tarball[], marked: Set<string>): Map<string, Stored> {
  const readable = new Map(tarballs.map((tarball) => [tarball.name, tarball]));
  const sizes = new Map(objects.map(({ key, size }) => [key, size]));
  const stored = new Map<string, Stored>();
  for (const { key, time } of objects) {
    const suffix = [TARBALL, INDEX].find((ending) => key.endsWith(ending));
    const owner = ownerOf(key);
    if (!suffix || !owner) continue;
    const name = key.slice(0, -suffix.length);
    const [size, indexSize] = [sizes.get(name + TARBALL), sizes.get(name + INDEX)];
    const tarball = size === undefined || indexSize === undefined ? undefined : readable.get(name);
    const isDamaged = marked.has(name) || (indexSize !== undefined && (!tarball || tarball.tarballSize !== size));
    stored.set(name, { name, owner, bytes: (size ?? 0) + (indexSize ?? 0), time, tarball, isDamaged });
  }
  return stored;
}

export function* rowsOf({ rows }: Tarball): Generator<{ sort: Sort; hash: Hash; row: number }> {
  for (let row = 0; row < rows.count; row++)
    yield { sort: rows.frame(row) === PAGE ? 'page' : 'chunk', hash: rows.hash(row), row };
}

/** About what a chunk or page takes up: its share of its frame. */
export function storedSize({ tarball: { rows, frames }, row }: Place): number {
  const frame = frames[rows.frame(row)];
  return frame ? (rows.length(row) * frame.length) / frame.size : rows.length(row);
}
