import fs from 'node:fs';
import { breathe, inOrder, type Started } from '../../base/concurrency';
import { meter } from '../../base/context';
import { diskTime, isUnsupported, wherePermitted } from '../../base/file-attributes';
import type { Hash } from '../../base/hash';
import { forDisk, type Path } from '../../base/paths';
import { type Entry, isChunked } from '../../snapshot/entry';
import { extract, type Want } from '../../store/read/extract';
import { partsOf } from '../../store/read/files';
import { type ChunkLists, loadChunks } from '../../store/read/pages';
import type { Store } from '../../store/store';
import { expectWork } from '../../threads/pool';
import { createFile } from '../../threads/unpack-task';
import { DAMAGED, NO_SYMLINKS, type Staging } from './staging';

/** Content that is not in a store yet, such as the result of a merge: for a hash, the file that has it. */
export type LocalContent = ReadonlyMap<Hash, string>;

/**
 * The threads write one slice of the files while the next is prepared, which also bounds the memory. A remote store
 * gets long slices, so that there are enough requests to keep under way.
 */
const FILES_A_SLICE = { local: 4096, remote: 8192 };

type FileWant = Want & { number: number };

/** Writes each entry in its temporary place. A file whose content the store cannot give is marked, and removed again. */
export async function stage(store: Store, staging: Staging, local: LocalContent): Promise<void> {
  const { writes } = staging;
  const bytes = writes.reduce((sum, { entry }) => (isLocal(local, entry!) ? sum : sum + entry!.size), 0);
  expectWork(bytes, writes.length);
  const advance = meter(store.context, 'Restoring', bytes);
  const length = FILES_A_SLICE[store.isRemote ? 'remote' : 'local'];

  async function* start(): AsyncGenerator<Started<void>> {
    for (let first = 0; first < writes.length; first += length) {
      await breathe();
      advance(0);
      const slice = writes.slice(first, first + length).map(({ entry }) => entry!);
      const large = slice.filter((entry) => isChunked(entry) && !isLocal(local, entry));
      const chunksOf = await loadChunks([store], large);
      const wants: FileWant[] = [];
      for (let at = 0; at < slice.length; at++) prepare(staging, first + at, { local, chunksOf }, wants);
      const finishAll = () => {
        for (let at = 0; at < slice.length; at++) finish(staging, first + at, local);
      };
      yield { result: fill(store, staging, wants, advance).then(finishAll) };
    }
  }
  for await (const _ of inOrder(start(), 1));
}

function isLocal(local: LocalContent, entry: Entry): boolean {
  return local.size > 0 && local.has(entry.hash);
}

/** Makes what needs no content from the store, and adds to `wants` what does. */
function prepare(
  staging: Staging,
  number: number,
  { local, chunksOf }: { local: LocalContent; chunksOf: ChunkLists },
  wants: FileWant[],
): void {
  const entry = staging.entry(number);
  const path = staging.placeOf(number);
  const { type, size, hash, mtime } = entry;
  if (type === 'dir') fs.mkdirSync(forDisk(path));
  else if (type === 'symlink') {
    if (!createLink(entry.target, path)) staging.failures.set(number, NO_SYMLINKS);
  } else if (size === 0) createFile({ path, mode: modeOf(entry), mtime }, Buffer.alloc(0));
  else if (isLocal(local, entry)) fs.copyFileSync(local.get(hash)!, forDisk(path), fs.constants.COPYFILE_EXCL);
  else if (!isChunked(entry)) {
    const destination = { to: 'new file', path, mode: modeOf(entry), mtime } as const;
    wants.push({ number, hash, offset: 0, length: size, destination });
  } else {
    const chunks = chunksOf(entry);
    if (!chunks) staging.failures.set(number, DAMAGED);
    fs.writeFileSync(forDisk(path), '', { flag: 'wx', mode: 0o600 });
    fs.truncateSync(forDisk(path), chunks ? size : 0);
    for (const { hash, length, position } of partsOf(entry, chunks ?? [])) {
      wants.push({ number, hash, offset: 0, length, destination: { to: 'file', path, position } });
    }
  }
}

/** False on a disk without symlinks, such as exFAT or some SMB shares. */
function createLink(target: Path, path: Path): boolean {
  try {
    fs.symlinkSync(forDisk(target), forDisk(path));
    return true;
  } catch (error) {
    if (isUnsupported(error)) return false;
    throw error;
  }
}

async function fill(store: Store, staging: Staging, wants: FileWant[], advance: (bytes: number) => void) {
  const failed = await extract([store], wants, ({ number, length }, outcome) => {
    if (typeof outcome === 'object') staging.noteIdentity(number, outcome);
    advance(length);
  });
  for (const { number } of failed) staging.failures.set(number, DAMAGED);
}

function finish(staging: Staging, number: number, local: LocalContent): void {
  const entry = staging.entry(number);
  if (staging.failures.has(number)) fs.rmSync(forDisk(staging.placeOf(number)), { force: true });
  else if (entry.type === 'symlink' || isChunked(entry) || isLocal(local, entry)) {
    setAttributes(staging.placeOf(number), entry);
  }
}

export function setAttributes(source: Path, entry: Entry): void {
  const time = diskTime(entry.mtime);
  if (entry.type !== 'symlink') wherePermitted(() => fs.chmodSync(forDisk(source), modeOf(entry)));
  wherePermitted(() => fs.lutimesSync(forDisk(source), time, time));
}

/** A file never comes back setuid or setgid, since it now belongs to whoever restores it. */
function modeOf({ type, mode }: Entry): number {
  return type === 'dir' ? mode : mode & 0o1777;
}
