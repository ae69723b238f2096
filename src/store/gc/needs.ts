import type { Hash } from '../../base/hash';
import type { Chunk } from '../../codec/chunks';
import { type Entry, isChunked } from '../../snapshot/entry';
import { walkManifest } from '../../snapshot/manifest';
import { rootsOf, type SnapshotRecord } from '../../snapshot/record';
import { loadChunks, pagesOf } from '../read/pages';
import type { Store } from '../store';

export interface NeedsVisitor {
  /** A page of a manifest, or a list of chunks. Returning false skips all that it leads to. */
  page(hash: Hash): boolean;
  /** `chunks` is undefined if the file's list of them is lost. */
  file(entry: Entry, chunks: Chunk[] | undefined): void;
}

/** Visits all that a snapshot is made of, attachments included. It fails as `damaged` where a manifest is lost. */
export async function visitNeeds(store: Store, record: SnapshotRecord, visitor: NeedsVisitor): Promise<void> {
  store.context.signal?.throwIfAborted();
  for (const root of rootsOf(record)) {
    await walkManifest(pagesOf(store), root, visitor.page, async (entries) => {
      const files = entries.filter((entry) => entry.size > 0 && (!isChunked(entry) || visitor.page(entry.hash)));
      const chunksOf = await loadChunks([store], files);
      for (const entry of files) visitor.file(entry, chunksOf(entry));
    });
  }
}
