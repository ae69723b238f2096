import type { Hash } from '../../base/hash';
import { addIfNew } from '../../base/sets';
import { ZERO_CHUNK } from '../../codec/chunks';
import type { Entry } from '../../snapshot/entry';
import type { Inventory } from '../gc/inventory';
import { visitNeeds } from '../gc/needs';
import type { Store } from '../store';
import { mayHoldTensors } from './tensors';

/** One version of a file that may hold tensors. */
export interface Checkpoint {
  entry: Entry;
  /** Those of its chunks that no earlier checkpoint has. */
  chunks: Hash[];
}

/** In about the order in which they were written: by the first snapshot that has them, then by path. */
export async function listCheckpoints(store: Store, { snapshots }: Inventory): Promise<Checkpoint[]> {
  // Puts `checkpoint-500` before `checkpoint-1000`.
  const byNumbersInPath = new Intl.Collator('en', { numeric: true });
  const checkpoints: Checkpoint[] = [];
  const visitedPages = new Set<Hash>();
  // Zeros take no room as they are, and every sparse file has them.
  const claimed = new Set<Hash>([ZERO_CHUNK]);
  for (const { record } of snapshots.values()) {
    const found: Checkpoint[] = [];
    await visitNeeds(store, record, {
      page: (hash) => addIfNew(visitedPages, hash),
      file(entry, chunks) {
        if (chunks && mayHoldTensors(entry)) found.push({ entry, chunks: chunks.map(({ hash }) => hash) });
      },
    });
    found.sort(({ entry: a }, { entry: b }) => byNumbersInPath.compare(a.path, b.path));
    for (const { entry, chunks } of found) {
      const own = chunks.filter((hash) => addIfNew(claimed, hash));
      if (own.length > 0) checkpoints.push({ entry, chunks: own });
    }
  }
  return checkpoints;
}

export function chunksOf(checkpoints: Checkpoint[]): Hash[] {
  return checkpoints.flatMap(({ chunks }) => chunks);
}
