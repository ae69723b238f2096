import { restartIfCut } from '../../../backends/retry';
import { isKind } from '../../base/errors';
import type { Store } from '../store';
import { copyContent } from '../write/copy';
import type { Inventory } from './inventory';
import { Survivors } from './survivors';

export interface Repacked {
  bytes: number;
  /** The first write that failed, as on a full disk. */
  failure?: unknown;
}

/**
 * Gives each snapshot that depends on condemned tarballs a new tarball with that content. It may fall short, in a
 * damaged store or on a full disk, so the caller must look again at what survives before it deletes anything.
 */
export async function repack(store: Store, inventory: Inventory): Promise<Repacked> {
  const survivors = await Survivors.open(store, inventory);
  const job = { from: [store.uncached()], to: store, storedContent: survivors.content, action: 'Moving' };
  let bytes = 0;
  for (const { record, needs } of inventory.snapshots.values()) {
    if (survivors.owners.has(record.id) && survivors.haveAll(needs)) continue;
    try {
      bytes += await restartIfCut(store.context, () => copyContent(record, job));
    } catch (error) {
      if (!isKind(error, 'damaged')) return { bytes, failure: error };
    }
  }
  return { bytes };
}
