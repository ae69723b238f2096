import { isKind } from '../base/errors';
import type { Hash } from '../base/hash';
import type { Place } from '../store/catalog';
import { copyContent } from '../store/copy';
import { Holdings } from '../store/holdings';
import { DAMAGED, markKey, ownerOf } from '../store/keys';
import type { Sort } from '../store/row-table';
import type { Store } from '../store/store';
import { type Census, type Needs, rowsOf, type Stored } from './census';
import { checkFrames } from './check-frames';

const SORTS = ['page', 'chunk'] as const;

/**
 * Gives each snapshot that needs the condemned tarballs a new one with that content. Returns the bytes written. It may
 * fall short, as in a damaged store: `findDispensable` has the last word.
 */
export async function rescue(store: Store, census: Census, condemned: Stored[]): Promise<number> {
  const holdings = await checkedHoldings(store, census, condemned);
  const owners = await ownersIn(holdings);
  const source = store.uncached();
  let written = 0;
  for (const { record, needs } of census.snapshots.values()) {
    if (owners.has(record.id) && isHeld(holdings, needs)) continue;
    try {
      written += await copyContent(record, { from: [source], to: store, holdings, action: 'Moving' });
    } catch (error) {
      if (!isKind(error, 'damaged')) throw error;
    }
  }
  return written;
}

/** Those of the condemned tarballs that can go, judged by what no gc has condemned as of now. */
export async function findDispensable(store: Store, census: Census, condemned: Stored[]): Promise<Stored[]> {
  await store.backend.flush();
  const holdings = await Holdings.open(store.uncached());
  const owners = await ownersIn(holdings);
  const isLacking = (sort: Sort, hash: Hash) => census.needed[sort].has(hash) && !holdings.catalog.has(hash, sort);
  const isAllHeld = [...census.snapshots.values()].every(({ needs }) => isHeld(holdings, needs));
  return condemned.filter(({ owner, tarball, isDamaged }) => {
    const isOwned = census.snapshots.has(owner);
    if (isOwned && !owners.has(owner)) return false;
    // Without an index nobody knows what it holds, and `tar` may still get it out.
    if (!tarball) return isAllHeld || (!isOwned && !isDamaged);
    for (const { sort, hash } of isAllHeld ? [] : rowsOf(tarball)) if (isLacking(sort, hash)) return false;
    return true;
  });
}

/** Before one of two copies goes, the other is read. */
async function checkedHoldings(store: Store, census: Census, condemned: Stored[]): Promise<Holdings> {
  for (;;) {
    await store.backend.flush();
    const holdings = await Holdings.open(store.uncached());
    await holdings.catalog.tarballs();
    const survivors = new Map<Hash, Place>();
    for (const { tarball } of condemned) {
      for (const { sort, hash } of tarball ? rowsOf(tarball) : []) {
        const place = sort === 'chunk' && census.needed.chunk.has(hash) && holdings.catalog.find(hash, sort);
        if (place) survivors.set(hash, place);
      }
    }
    const bad = await checkFrames(store, survivors.values());
    if (bad.size === 0) return holdings;
    for (const { name } of bad.keys()) await store.backend.put(markKey(DAMAGED, name), new Uint8Array());
  }
}

async function ownersIn({ catalog }: Holdings): Promise<Set<string | undefined>> {
  return new Set((await catalog.tarballs()).map(({ name }) => ownerOf(name)));
}

function isHeld({ catalog }: Holdings, needs: Needs): boolean {
  return SORTS.every((sort) => needs[sort].every((hash) => catalog.has(hash, sort)));
}
