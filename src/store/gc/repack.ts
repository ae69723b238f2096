import { isKind } from '../../base/errors';
import type { Hash } from '../../base/hash';
import type { Place } from '../catalog/catalog';
import type { Sort } from '../catalog/row-table';
import { StoredContent } from '../catalog/stored-content';
import { checkFrames } from '../check/frames';
import { DAMAGED, markKey, ownerOf } from '../keys';
import type { Store } from '../store';
import { copyContent } from '../write/copy';
import { type Inventory, type Needs, rowsOf, type Stored } from './inventory';

const SORTS = ['page', 'chunk'] as const;

/**
 * Gives each snapshot that needs the condemned tarballs a new one with that content. Returns the bytes written. It may
 * fall short, as in a damaged store: `findDispensable` has the last word.
 */
export async function rescue(store: Store, inventory: Inventory, condemned: Stored[]): Promise<number> {
  const storedContent = await checkedHoldings(store, inventory, condemned);
  const owners = await ownersIn(storedContent);
  const source = store.uncached();
  let written = 0;
  for (const { record, needs } of inventory.snapshots.values()) {
    if (owners.has(record.id) && isHeld(storedContent, needs)) continue;
    try {
      written += await copyContent(record, { from: [source], to: store, storedContent, action: 'Moving' });
    } catch (error) {
      if (!isKind(error, 'damaged')) throw error;
    }
  }
  return written;
}

/** Those of the condemned tarballs that can go, judged by what no gc has condemned as of now. */
export async function findDispensable(store: Store, inventory: Inventory, condemned: Stored[]): Promise<Stored[]> {
  await store.backend.flush();
  const storedContent = await StoredContent.open(store.uncached());
  const owners = await ownersIn(storedContent);
  const isLacking = (sort: Sort, hash: Hash) =>
    inventory.needed[sort].has(hash) && !storedContent.catalog.has(hash, sort);
  const isAllHeld = [...inventory.snapshots.values()].every(({ needs }) => isHeld(storedContent, needs));
  return condemned.filter(({ owner, tarball, isDamaged }) => {
    const isOwned = inventory.snapshots.has(owner);
    if (isOwned && !owners.has(owner)) return false;
    // Without an index nobody knows what it holds, and `tar` may still get it out.
    if (!tarball) return isAllHeld || (!isOwned && !isDamaged);
    for (const { sort, hash } of isAllHeld ? [] : rowsOf(tarball)) if (isLacking(sort, hash)) return false;
    return true;
  });
}

/** Before one of two copies goes, the other is read. */
async function checkedHoldings(store: Store, inventory: Inventory, condemned: Stored[]): Promise<StoredContent> {
  for (;;) {
    await store.backend.flush();
    const storedContent = await StoredContent.open(store.uncached());
    await storedContent.catalog.tarballs();
    const survivors = new Map<Hash, Place>();
    for (const { tarball } of condemned) {
      for (const { sort, hash } of tarball ? rowsOf(tarball) : []) {
        const place = sort === 'chunk' && inventory.needed.chunk.has(hash) && storedContent.catalog.find(hash, sort);
        if (place) survivors.set(hash, place);
      }
    }
    const bad = await checkFrames(store, survivors.values());
    if (bad.size === 0) return storedContent;
    for (const { name } of bad.keys()) await store.backend.put(markKey(DAMAGED, name), new Uint8Array());
  }
}

async function ownersIn({ catalog }: StoredContent): Promise<Set<string | undefined>> {
  return new Set((await catalog.tarballs()).map(({ name }) => ownerOf(name)));
}

function isHeld({ catalog }: StoredContent, needs: Needs): boolean {
  return SORTS.every((sort) => needs[sort].every((hash) => catalog.has(hash, sort)));
}
