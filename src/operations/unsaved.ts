import { isKind } from '../base/errors';
import type { Found } from '../project/found';
import type { Entry } from '../snapshot/entry';
import { walkManifest } from '../snapshot/manifest';
import { rootsOf } from '../snapshot/record';
import { Holdings } from '../store/holdings';
import { ownerOf } from '../store/keys';
import { pagesOf } from '../store/pages';
import type { Records } from '../store/records';
import type { Store } from '../store/store';

/** Those of the files and links whose content no snapshot could give back. */
export async function findUnsaved(store: Store, records: Records, displaced: Found[]): Promise<Found[]> {
  const valuable = displaced.filter(({ type, size }) => type === 'symlink' || size > 0);
  if (valuable.length === 0) return [];
  const owned = await Holdings.open(store, (name) => !records.has(ownerOf(name) ?? ''));
  const isOwned = await owned.haveFiles(valuable);
  const doubtful = valuable.filter((_, position) => !isOwned[position]);
  if (doubtful.length === 0) return [];

  // Links are in manifests only. And what the tarball of a removed or unfinished snapshot holds goes with the next gc,
  // unless another snapshot lists it.
  const isHeld = await (await Holdings.open(store)).haveFiles(doubtful);
  const candidates = doubtful.filter(({ type }, position) => type === 'symlink' || isHeld[position]);
  const listed = await findListed(store, records, new Set(candidates.map(contentKey)));
  return doubtful.filter((found) => !listed.has(contentKey(found)));
}

const contentKey = ({ type, hash, target }: Entry) => `${type} ${hash}${target}`;

async function findListed(store: Store, records: Records, sought: Set<string>): Promise<Set<string>> {
  const listed = new Set<string>();
  const visited = new Set<string>();
  const enter = (page: string) => listed.size < sought.size && visited.size < visited.add(page).size;
  const visit = (entries: Entry[]) => {
    for (const key of entries.map(contentKey)) if (sought.has(key)) listed.add(key);
  };
  for (const record of sought.size > 0 ? await records.read() : []) {
    for (const root of rootsOf(record)) {
      await walkManifest(pagesOf(store), root, enter, visit).catch((error) => {
        if (!isKind(error, 'damaged')) throw error;
      });
    }
  }
  return listed;
}
