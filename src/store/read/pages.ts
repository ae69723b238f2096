import { VioError } from '../../base/errors';
import { type Hash, sha256 } from '../../base/hash';
import type { Path } from '../../base/paths';
import { type Chunk, decodeChunkList } from '../../codec/chunks';
import { type Entry, isChunked } from '../../snapshot/entry';
import { type PageSource, readManifest } from '../../snapshot/manifest';
import type { Attachment, SnapshotRecord } from '../../snapshot/record';
import type { Catalog, Place } from '../catalog/catalog';
import type { Store } from '../store';

export const VERIFY_HINT = '`vio verify` shows what is affected, and `vio verify --repair-from STORE` mends it.';

/** The entries of a snapshot, or of one of its attachments, at and below `folder`. */
export async function readEntries(
  store: Store,
  record: SnapshotRecord,
  { attachment, folder }: { attachment?: Attachment; folder?: Path } = {},
): Promise<Entry[]> {
  const root = attachment ? record.attachments[attachment] : record.manifest;
  if (!root) return [];
  (await store.catalog()).expect(record);
  return readManifest(pagesOf(store), root, folder);
}

/** Tries each store in turn for each page. */
export function pagesOf(...stores: Store[]): PageSource {
  return async (hashes) => {
    const pages = await findPages(stores, hashes);
    if (pages.every((page) => page !== undefined)) return pages;
    const message = `A part of the snapshot's list of files is missing from ${stores[0]!.address}.`;
    throw new VioError('damaged', message, { hint: VERIFY_HINT });
  };
}

async function findPages(stores: Store[], hashes: Hash[]): Promise<(Buffer | undefined)[]> {
  let pages: (Buffer | undefined)[] = hashes.map(() => undefined);
  for (const store of stores) {
    const catalog = await store.catalog();
    while (pages.includes(undefined)) {
      const { version } = catalog;
      await catalog.prepare(hashes, 'page');
      pages = pages.map((page, position) => page ?? findPage(catalog, hashes[position]!));
      // A gc may have moved it, or it may be newer than the listing.
      if (pages.includes(undefined) && !(await lookAgain(store, version))) break;
    }
  }
  return pages;
}

/** Lists the indexes again. Returns whether they have changed since `version`, also if another reader saw it first. */
export async function lookAgain(store: Store, version: number): Promise<boolean> {
  await store.backend.flush();
  const catalog = await store.catalog();
  await catalog.refresh();
  return catalog.version !== version;
}

export function findPage(catalog: Catalog, hash: Hash): Buffer | undefined {
  const place = catalog.find(hash, 'page', (tarball, row) => sha256(pageAt({ tarball, row })) === hash);
  return place && pageAt(place);
}

function pageAt({ tarball: { rows, pages }, row }: Place): Buffer {
  return pages.subarray(rows.offset(row), rows.offset(row) + rows.length(row));
}

/** Gives the chunks of any entry that it was loaded for: undefined if its list is lost. */
export type ChunkLists = (entry: Entry) => Chunk[] | undefined;

export async function loadChunks(stores: Store[], entries: readonly Entry[]): Promise<ChunkLists> {
  const hashes = entries.filter(isChunked).map((entry) => entry.hash);
  const pages = await findPages(stores, hashes);
  const lists = new Map(hashes.map((hash, position) => [hash, pages[position]]));
  return (entry: Entry) => chunksOf(entry, lists.get(entry.hash));
}

export function chunksOf(entry: Entry, list: Buffer | undefined): Chunk[] | undefined {
  if (isChunked(entry)) return list && decodeChunkList(list, entry.size);
  return entry.size > 0 ? [{ hash: entry.hash, length: entry.size }] : [];
}
