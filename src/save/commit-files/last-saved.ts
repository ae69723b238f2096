import type { Hash } from '../../base/hash';
import { readJsonCache, writeJsonCache } from '../../base/local-files';
import type { CommitRoots } from '../../code/code';
import { type Entry, isChunked } from '../../snapshot/entry';
import type { Sort } from '../../store/catalog/row-table';
import { chunksOf, findPage } from '../../store/read/pages';
import type { Session } from '../../store/write/session';
import type { FoundFiles } from './find';

/**
 * A local note of the commit whose files were last saved in a store. While HEAD stays, a snapshot refers to the same
 * manifests, and no tracked file is looked at.
 */
export interface LastSaved extends Pick<FoundFiles, 'omitted' | 'filtered'> {
  /** Stands for the commits and settings that decide what is saved. */
  key: string;
  roots: CommitRoots;
  /** The tarballs that hold it all, each with one hash by which the catalog finds it. */
  tarballs: { name: string; hash: Hash; sort: Sort }[];
}

const CACHE = 'commit-files';

export function readLastSaved({ store }: Session): LastSaved | undefined {
  return readJsonCache<LastSaved>(store.cacheFile(CACHE));
}

/** Call it once the index is written. `pages` are those of the manifests. */
export async function writeLastSaved(
  { store, storedContent: { catalog } }: Session,
  saved: Omit<LastSaved, 'tarballs'>,
  files: readonly Entry[],
  pages: Iterable<Hash>,
): Promise<void> {
  const lists = files.filter(isChunked).map(({ hash }) => hash);
  const chunks = files.flatMap((file) => chunksOf(file, isChunked(file) ? findPage(catalog, file.hash) : undefined));
  const needed = { page: [...pages, ...lists], chunk: chunks.map((chunk) => chunk?.hash ?? '') };
  const tarballs = new Map<string, LastSaved['tarballs'][number]>();
  for (const sort of ['page', 'chunk'] as const) {
    for (const hash of needed[sort]) {
      const name = hash && catalog.find(hash, sort)?.tarball.name;
      if (!name) return;
      if (!tarballs.has(name)) tarballs.set(name, { name, hash, sort });
    }
  }
  writeJsonCache(store.cacheFile(CACHE), { ...saved, tarballs: [...tarballs.values()] });
}

/**
 * Whether the store still has all of it. A tarball never changes, so it is enough that each is there, and neither
 * damaged nor about to be deleted. The session then relies on them as on any other content.
 */
export async function relyOn({ storedContent }: Session, { tarballs }: LastSaved): Promise<boolean> {
  const { catalog, reliedOn } = storedContent;
  for (const sort of ['page', 'chunk'] as const) {
    const hashes = tarballs.filter((tarball) => tarball.sort === sort).map(({ hash }) => hash);
    await catalog.prepare(hashes, sort);
  }
  const places = tarballs.map(({ name, hash, sort }) => catalog.find(hash, sort, (tarball) => tarball.name === name));
  if (!places.every((place) => place !== undefined)) return false;
  for (const { tarball } of places) reliedOn.add(tarball);
  return true;
}
