import type { Hash } from '../../base/hash';
import type { Place, Tarball } from '../catalog/catalog';
import { rowsOf } from '../catalog/places';
import { SORTS } from '../catalog/row-table';
import { StoredContent } from '../catalog/stored-content';
import { checkFrames } from '../check/frames';
import { DAMAGED, isStackName, markKey, ownerOf } from '../keys';
import type { Store } from '../store';
import type { Inventory, Needs, StoredTarball } from './inventory';

/** The tarballs that, as of now, no gc has condemned and nobody has found damaged. */
export class Survivors {
  private constructor(
    private readonly inventory: Inventory,
    readonly content: StoredContent,
    /** The ids of the snapshots that have such a tarball of their own. */
    readonly owners: Set<string | undefined>,
  ) {}

  static async open(store: Store, inventory: Inventory): Promise<Survivors> {
    await store.backend.flush();
    const content = await StoredContent.open(store.uncached());
    const tarballs = await content.catalog.tarballs();
    return new Survivors(inventory, content, new Set(tarballs.map(({ name }) => ownerOf(name))));
  }

  /** As `open`, but it first reads the surviving copy of each chunk of `condemned`, and marks those that are damaged. */
  static async openChecked(
    store: Store,
    inventory: Inventory,
    condemned: StoredTarball[],
    isChecked: (name: string) => boolean,
  ): Promise<Survivors> {
    for (;;) {
      const survivors = await Survivors.open(store, inventory);
      const unchecked = survivors.copiesOf(condemned).filter(({ tarball }) => !isChecked(tarball.name));
      const bad = await checkFrames(store, unchecked);
      if (bad.size === 0) return survivors;
      for (const { name } of bad.keys()) await store.backend.put(markKey(DAMAGED, name), new Uint8Array());
    }
  }

  haveAll(needs: Needs): boolean {
    return SORTS.every((sort) => needs[sort].every((hash) => this.content.catalog.has(hash, sort)));
  }

  /** Those of the condemned tarballs that can be deleted without loss. */
  dispensable(condemned: StoredTarball[]): StoredTarball[] {
    const { snapshots, needed } = this.inventory;
    const isStoreWhole = [...snapshots.values()].every(({ needs }) => this.haveAll(needs));
    return condemned.filter(({ name, owner, tarball, isDamaged }) => {
      const hasRecord = snapshots.has(owner);
      if (hasRecord && !this.owners.has(owner)) return false;
      if (tarball && this.holdsLastPlainCopy(tarball)) return false;
      if (isStoreWhole) return true;
      // Without an index nobody knows what it holds. It may be what the store lacks, and `tar` may still get that out.
      if (!tarball) return !hasRecord && !isDamaged && !isStackName(name);
      for (const { sort, hash } of rowsOf(tarball)) {
        if (needed[sort].has(hash) && !this.content.catalog.has(hash, sort)) return false;
      }
      return true;
    });
  }

  /** Whether a run of an earlier vio may still need a chunk of this tarball that would survive only in stacks. */
  private holdsLastPlainCopy(tarball: Tarball): boolean {
    const { keptPlain } = this.inventory;
    if (keptPlain.size === 0 || isStackName(tarball.name)) return false;
    const isPlain = ({ name }: Tarball) => !isStackName(name);
    for (const { sort, hash } of rowsOf(tarball)) {
      if (sort === 'chunk' && keptPlain.has(hash) && !this.content.catalog.find(hash, sort, isPlain)) return true;
    }
    return false;
  }

  private copiesOf(condemned: StoredTarball[]): Place[] {
    const copies = new Map<Hash, Place>();
    for (const tarball of condemned.flatMap((stored) => stored.tarball ?? [])) {
      for (const { sort, hash } of rowsOf(tarball)) {
        if (sort !== 'chunk' || !this.inventory.needed.chunk.has(hash)) continue;
        const place = this.content.catalog.find(hash, sort);
        if (place) copies.set(hash, place);
      }
    }
    return [...copies.values()];
  }
}
