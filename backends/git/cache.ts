import fs from 'node:fs';
import { join } from 'node:path';
import { MiB } from '../../src/base/limits';
import { namesIn } from '../../src/base/local-files';
import { hasEnded, isOfThisMachine, processMark } from '../../src/base/process-mark';

const PRIVATE_FOLDERS = 'sessions';
const HOUR = 3_600_000;
const MOST_SMALL_PACKS = 50;
const SMALL_PACK = 8 * MiB;

/** A folder for one open backend, named so that others can tell when its process is gone. */
export function newPrivateFolder(root: string): string {
  return join(root, PRIVATE_FOLDERS, processMark());
}

/** Removes the folders of processes that were killed. Of another machine that cannot be known, so those stay a week. */
export function clearPrivateFolders(root: string, before = Date.now() - HOUR): number {
  const abandoned = childrenOf(join(root, PRIVATE_FOLDERS)).filter(({ name, time }) =>
    isOfThisMachine(name) ? time < before && hasEnded(name) : time < Date.now() - 7 * 24 * HOUR,
  );
  for (const { path } of abandoned) remove(path);
  return abandoned.length;
}

/**
 * Every fetch and commit adds a pack, and `git gc` would take a lock and drop what other processes use. This joins the
 * small ones through `pack`, which returns the new pack's hash.
 */
export async function joinPacks(objects: string, pack: (names: string[]) => Promise<string>): Promise<void> {
  const folder = join(objects, 'pack');
  const files = childrenOf(folder);
  for (const { name, path, time } of files) if (name.startsWith('tmp_') && time < Date.now() - 24 * HOUR) remove(path);
  const small = files
    .filter(({ name, size }) => /^pack-\w+\.pack$/.test(name) && size < SMALL_PACK)
    .map(({ name }) => name.slice(0, -'.pack'.length))
    .filter((name) => fs.existsSync(join(folder, `${name}.idx`)));
  if (small.length <= MOST_SMALL_PACKS) return;
  const joined = `pack-${await pack(small.map((name) => `${name}.pack`))}`;
  // Tells git that the blobs which these trees name and the cache lacks can be had from the remote.
  fs.writeFileSync(join(folder, `${joined}.promisor`), '');
  for (const name of small.filter((one) => one !== joined)) {
    for (const ending of ['idx', 'pack', 'rev', 'promisor', 'keep']) remove(join(folder, `${name}.${ending}`));
  }
}

/** Git finds a pack by its index, so that is moved last. */
export function movePacks(fromObjects: string, toObjects: string): void {
  const names = namesIn(join(fromObjects, 'pack'));
  for (const ending of ['.pack', '.idx']) {
    for (const name of names.filter((one) => one.endsWith(ending))) {
      fs.renameSync(join(fromObjects, 'pack', name), join(toObjects, 'pack', name));
    }
  }
}

export function remove(path: string): void {
  try {
    fs.rmSync(path, { recursive: true, force: true, maxRetries: 2 });
  } catch {
    // It is only a cache, and another process or user may be at it.
  }
}

function childrenOf(folder: string): { name: string; path: string; time: number; size: number }[] {
  return namesIn(folder).flatMap((name) => {
    const stats = fs.statSync(join(folder, name), { throwIfNoEntry: false });
    return stats ? [{ name, path: join(folder, name), time: stats.mtimeMs, size: stats.size }] : [];
  });
}
