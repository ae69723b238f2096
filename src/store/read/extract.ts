import type { Delivery, Outcome } from '../../threads/deliveries';
import type { Tarball } from '../catalog/catalog';
import type { Store } from '../store';
import { markDamaged } from '../write/marks';
import { type FrameRequests, readFrames, request } from './frames';
import { lookAgain } from './pages';

/** A chunk and where it is to go. `extract` fills in the offset. */
export type Want = Delivery;

/**
 * Delivers chunks in the order in which they are stored, each checked against its hash unless its destination says
 * otherwise. Where one is missing or damaged it tries the other copies, then the next store. Returns the wants that no
 * store could meet.
 */
export async function extract<T extends Want>(
  stores: Store[],
  wants: T[],
  onDelivered: (want: T, outcome: Outcome) => void = () => {},
): Promise<T[]> {
  let pending = wants;
  for (const store of stores) if (pending.length > 0) pending = await extractFrom(store, pending, onDelivered);
  return pending;
}

async function extractFrom<T extends Want>(store: Store, wants: T[], onDelivered: (want: T, outcome: Outcome) => void) {
  const catalog = await store.catalog();
  const failed = new Map<Tarball, Set<string>>();
  const isUntried = (tarball: Tarball, row: number) => !failed.get(tarball)?.has(tarball.rows.hash(row));
  let pending = wants;
  for (let isFirst = true; pending.length > 0; isFirst = false) {
    const { version } = catalog;
    const hashes = pending.map((want) => want.hash);
    // Once one copy has failed, every index with another copy is opened.
    await catalog.prepare(hashes, 'chunk', !isFirst);
    const requests: FrameRequests<T> = new Map();
    const unmet: T[] = [];
    for (const want of pending) {
      const place = catalog.find(want.hash, 'chunk', isUntried);
      if (!place || place.tarball.rows.length(place.row) !== want.length) {
        unmet.push(want);
        continue;
      }
      want.offset = place.tarball.rows.offset(place.row);
      request(requests, place.tarball, place.tarball.rows.frame(place.row)).push(want);
    }
    // No copy is left to try. A gc may have moved the rest meanwhile, so list the indexes again.
    if (requests.size === 0 && !(await lookAgain(store, version))) break;

    const damaged = new Set<string>();
    await readFrames(store, requests, ({ tarball, deliveries, outcomes }) => {
      for (const [position, want] of deliveries.entries()) {
        const outcome = typeof outcomes === 'string' ? false : outcomes[position]!;
        if (outcome) {
          onDelivered(want, outcome);
          continue;
        }
        unmet.push(want);
        failed.set(tarball, (failed.get(tarball) ?? new Set<string>()).add(want.hash));
        if (outcomes !== 'missing') damaged.add(tarball.name);
      }
    });
    await markDamaged(store, [...damaged]);
    pending = unmet;
  }
  return pending;
}
