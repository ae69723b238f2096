import { meter } from '../../base/context';
import type { Delivery } from '../../threads/deliveries';
import { expectWork } from '../../threads/pool';
import type { Place, Tarball } from '../catalog/catalog';
import { rowsOf } from '../catalog/places';
import { type FrameRequests, readFrames, request } from '../read/frames';
import type { Store } from '../store';

/** By tarball, the rows whose chunk is not sound. A tarball with a bad frame is in it even if that frame had no chunk. */
export type BadRows = Map<Tarball, Set<number>>;

/** Reads chunks and checks their hashes. Of the tarballs in `whole`, it reads every frame. */
export async function checkFrames(
  store: Store,
  places: Iterable<Place>,
  whole: Tarball[] = [],
  advance: (bytes: number) => void = () => {},
): Promise<BadRows> {
  const requests: FrameRequests<Delivery & { row: number }> = new Map();
  for (const tarball of whole) for (const frame of tarball.frames.keys()) request(requests, tarball, frame);
  const destination = { to: 'nowhere' } as const;
  for (const { tarball, row } of places) {
    const { rows } = tarball;
    const delivery = { row, hash: rows.hash(row), offset: rows.offset(row), length: rows.length(row), destination };
    request(requests, tarball, rows.frame(row)).push(delivery);
  }
  const bad: BadRows = new Map();
  await readFrames(store, requests, ({ tarball, frame, deliveries, outcomes }) => {
    advance(tarball.frames[frame]!.length);
    const isLost = typeof outcomes === 'string';
    if (!isLost && outcomes.every(Boolean)) return;
    const rows = bad.get(tarball) ?? new Set();
    for (const [position, { row }] of deliveries.entries()) if (isLost || !outcomes[position]) rows.add(row);
    bad.set(tarball, rows);
  });
  return bad;
}

/** Reads every byte, of some tarballs at a time, so that memory does not grow with the store. */
export async function checkTarballs(store: Store, tarballs: Tarball[]): Promise<BadRows> {
  const bytes = tarballBytes(tarballs);
  expectWork(bytes, 0);
  const advance = meter(store.context, 'Verifying', bytes);
  const bad: BadRows = new Map();
  for (let next = 0; next < tarballs.length; ) {
    const group: Tarball[] = [];
    const places: Place[] = [];
    while (next < tarballs.length && places.length < 100_000) {
      const tarball = tarballs[next++]!;
      group.push(tarball);
      for (const { sort, row } of rowsOf(tarball)) if (sort === 'chunk') places.push({ tarball, row });
    }
    for (const [tarball, rows] of await checkFrames(store, places, group, advance)) bad.set(tarball, rows);
  }
  return bad;
}

export function tarballBytes(tarballs: Tarball[]): number {
  return tarballs.reduce((sum, { tarballSize }) => sum + tarballSize, 0);
}
