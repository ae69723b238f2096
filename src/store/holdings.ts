import type { Hash } from '../base/hash';
import { type Entry, isChunked } from '../snapshot/entry';
import { Catalog, type Tarball } from './catalog';
import { readUnreliable } from './marks';
import { chunksOf, findPage } from './pages';
import type { Sort } from './row-table';
import type { Store } from './store';

/** What a store can be counted on to have. It remembers each tarball on whose account it said yes. */
export class Holdings {
  readonly reliedOn = new Set<Tarball>();

  constructor(readonly catalog: Catalog) {}

  static async open(store: Store, alsoAvoid?: (name: string) => boolean): Promise<Holdings> {
    // The lists first: what a gc deleted before it withdrew its list is then gone from the listing too.
    const isUnreliable = await readUnreliable(store.backend);
    const avoid = (name: string) => isUnreliable(name) || Boolean(alsoAvoid?.(name));
    return new Holdings(await Catalog.open(store, { avoid }));
  }

  /** The catalog must have been prepared for the hash. */
  has(hash: Hash, sort: Sort): boolean {
    const place = this.catalog.find(hash, sort);
    if (place) this.reliedOn.add(place.tarball);
    return place !== undefined;
  }

  /** For each entry, whether all its content is there. False for an entry that has none, or no hash yet. */
  async haveFiles(entries: readonly Entry[]): Promise<boolean[]> {
    const { catalog } = this;
    if (catalog.isEmpty()) return entries.map(() => false);
    const lists: Hash[] = [];
    const hashes: Hash[] = [];
    for (const entry of entries) if (entry.size > 0 && entry.hash) (isChunked(entry) ? lists : hashes).push(entry.hash);
    await catalog.prepare(lists, 'page');
    const chunks = new Map<Entry, Hash[] | undefined>();
    for (const entry of entries) {
      if (!entry.hash || !isChunked(entry)) continue;
      const own = chunksOf(entry, findPage(catalog, entry.hash))?.map((chunk) => chunk.hash);
      chunks.set(entry, own);
      for (const hash of own ?? []) hashes.push(hash);
    }
    await catalog.prepare(hashes, 'chunk');
    return entries.map((entry) => {
      if (entry.size === 0 || !entry.hash) return false;
      if (!isChunked(entry)) return this.has(entry.hash, 'chunk');
      return (chunks.get(entry)?.every((hash) => this.has(hash, 'chunk')) ?? false) && this.has(entry.hash, 'page');
    });
  }
}
