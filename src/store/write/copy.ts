import type { Hash } from '../../base/hash';
import { ZERO_CHUNK } from '../../codec/chunks';
import { type Entry, isChunked } from '../../snapshot/entry';
import { type PageSource, readManifest } from '../../snapshot/manifest';
import type { SnapshotRecord } from '../../snapshot/record';
import type { StoredContent } from '../catalog/stored-content';
import { copyName } from '../keys';
import { readBatches } from '../read/files';
import { loadChunks, pagesOf } from '../read/pages';
import type { Store } from '../store';
import { type Source, TarballWriter } from './tarball';

export interface CopyJob {
  /** Tried in turn for each piece of content. */
  from: Store[];
  to: Store;
  storedContent: StoredContent;
  action: string;
}

/** Writes a new tarball for a snapshot, with all of it that `storedContent` lacks. Returns the bytes written. */
export async function copyContent(
  record: SnapshotRecord,
  { from, to, storedContent, action }: CopyJob,
): Promise<number> {
  for (const store of from) (await store.catalog()).expect(record);
  const pages = new Map<Hash, Buffer>();
  const recording: PageSource = async (hashes) => {
    const fetched = await pagesOf(...from)(hashes);
    for (const [position, hash] of hashes.entries()) pages.set(hash, fetched[position]!);
    return fetched;
  };
  const reliable = record.full ? undefined : storedContent;
  const sources = [storeSource(from, await readManifest(recording, record.manifest), reliable)];
  for (const root of Object.values(record.attachments)) {
    sources.push({ ...storeSource(from, await readManifest(recording, root), reliable), isAttachment: true });
  }
  const job = { name: copyName(record.id), full: record.full, action, sources };
  const writer = await TarballWriter.writeContent(to, storedContent, job);
  return writer.writeIndex(pages);
}

/** Entries whose content comes from stores. Of a large file, it does not fetch the chunks that `storedContent` has. */
export function storeSource(from: Store[], entries: Entry[], storedContent: StoredContent | undefined): Source {
  async function* read(lacking: readonly Entry[]) {
    if (lacking.length === 0) return;
    const large = lacking.filter(isChunked);
    const chunksOf = await loadChunks(from, large);
    const hashes = large.flatMap((entry) => chunksOf(entry)?.map((chunk) => chunk.hash) ?? []);
    await storedContent?.catalog.prepare(hashes, 'chunk');
    // A file with such a chunk is never written as a member, so the writer will not look at that chunk's bytes.
    const isHeld = (hash: Hash) => hash !== ZERO_CHUNK && storedContent?.catalog.has(hash, 'chunk');
    yield* readBatches(from, lacking, (part) => !isHeld(part.hash));
  }
  return { entries, read };
}
