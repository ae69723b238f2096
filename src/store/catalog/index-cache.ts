import { rmSync } from 'node:fs';
import type { ObjectInfo } from '../../../backends/backend';
import { VioError } from '../../base/errors';
import { LIMITS } from '../../base/limits';
import { namesIn, readCache, writeCache } from '../../base/local-files';
import { STACKS } from '../keys';
import type { IndexSource } from './index-source';
import { decodeStackIndex } from './stack-index';
import { decodeIndex, type TarballIndex } from './tarball-index';

/** Indexes of a remote store are kept locally, under names that change when the object does. */
export async function fetchIndex(store: IndexSource, object: ObjectInfo): Promise<TarballIndex> {
  const decode = object.key.startsWith(STACKS) ? decodeStackIndex : decodeIndex;
  const folder = folderOf(store);
  const file = folder && `${folder}/${cacheName(object)}`;
  const copy = readCache(file);
  if (copy) return decode(copy);
  const bytes = await getIndex(store, object);
  const index = decode(bytes);
  writeCache(file, [bytes]);
  return index;
}

async function getIndex(store: IndexSource, { key, size }: ObjectInfo): Promise<Buffer> {
  if (size > LIMITS.indexBytes) throw new VioError('damaged', 'it is larger than an index can be');
  return store.backend.get(key);
}

export function forgetOtherIndexes(store: IndexSource, objects: ObjectInfo[]): void {
  const folder = folderOf(store);
  if (!folder) return;
  const current = new Set(objects.map(cacheName));
  for (const name of namesIn(folder)) {
    if (!current.has(name) && !name.endsWith('.tmp')) rmSync(`${folder}/${name}`, { force: true });
  }
}

function folderOf(store: IndexSource): string | undefined {
  return store.isRemote ? store.cacheFile('indexes') : undefined;
}

function cacheName({ key, size, time }: ObjectInfo): string {
  return `${key.replaceAll('/', '_')}-${size}-${time}`;
}
