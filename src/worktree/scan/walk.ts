import { breathe, later } from '../../base/concurrency';
import { expectWalk, hasFreeThread, runTask } from '../../threads/pool';
import { type Listing, statNames } from '../../threads/stat-task';

export interface Visitor<Folder extends Listing> {
  /** A folder still to be looked through. After there was none, `see` may turn up more. */
  next(): Folder | undefined;
  /** Gets each name in one batch, in no particular order. The table from `statNames` has a row for each of them. */
  see(batch: Slice<Folder>[], table: Float64Array): void;
}

/** Some of a folder's names, by their positions. */
export interface Slice<Folder> {
  folder: Folder;
  start: number;
  end: number;
}

/** A few milliseconds of work. Small folders share a batch, and a large one is spread over many. */
const NAMES_A_BATCH = 512;

/** Looks at every name in the visitor's folders, on all cores once there are enough of them. */
export async function walk<Folder extends Listing>(visitor: Visitor<Folder>, signal?: AbortSignal): Promise<void> {
  const underWay = new Set<Promise<void>>();
  let rest: Slice<Folder> | undefined;
  let listed = 0;

  const nextBatch = () => {
    const batch: Slice<Folder>[] = [];
    let room = NAMES_A_BATCH;
    while (room > 0) {
      const folder = rest?.folder ?? visitor.next();
      if (!folder) break;
      if (!rest) listed += folder.names.length;
      const start = rest?.end ?? 0;
      const slice = { folder, start, end: Math.min(folder.names.length, start + room) };
      batch.push(slice);
      room -= slice.end - start;
      rest = slice.end < folder.names.length ? slice : undefined;
    }
    return { batch, isFull: room === 0 };
  };

  for (;;) {
    signal?.throwIfAborted();
    const { batch, isFull } = nextBatch();
    const listings = batch.map(({ folder, start, end }) => ({
      source: folder.source,
      names: folder.names.slice(start, end),
    }));
    if (isFull) expectWalk(listed);
    if (isFull && hasFreeThread()) {
      const task: Promise<void> = runTask('statNames', listings).then((table) => {
        visitor.see(batch, table);
        underWay.delete(task);
      });
      underWay.add(later(task));
    } else if (batch.length > 0) {
      visitor.see(batch, statNames(listings));
      await breathe();
    } else if (underWay.size > 0) {
      await Promise.race(underWay);
    } else {
      return;
    }
  }
}
