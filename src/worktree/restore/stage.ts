import fs from 'node:fs';
import { breathe, inOrder, type Started } from '../../base/concurrency';
import { meter } from '../../base/context';
import { diskTime, type Identity, isUnsupported, wherePermitted } from '../../base/file-attributes';
import type { Hash } from '../../base/hash';
import { forDisk, joinPaths, nameOf, type Path, parentOf } from '../../base/paths';
import { sourceOf, stagingPrefix, type Worktree } from '../../project/worktree';
import { type Entry, isChunked } from '../../snapshot/entry';
import { extract, type Want } from '../../store/read/extract';
import { partsOf } from '../../store/read/files';
import { type ChunkLists, loadChunks } from '../../store/read/pages';
import type { Store } from '../../store/store';
import { expectWork } from '../../threads/pool';
import { createFile } from '../../threads/unpack-task';
import type { StatRow } from '../scan/stat-rows';
import type { Step } from './steps';

export interface Staged {
  step: Step;
  entry: Entry;
  /** If it lies in a new folder: that folder's temporary place. It is renamed together with the folder. */
  within: Path | undefined;
  /** Otherwise its own temporary place, and where that is renamed to. */
  move: { from: Path; to: Path } | undefined;
  statRow: StatRow | undefined;
  isDamaged: boolean;
  /** It is a symlink, and the disk has none. */
  isUnsupported: boolean;
}

/** Where it is written. */
export function placeOf({ entry, within, move }: Staged): Path {
  return move?.from ?? joinPaths(within!, nameOf(entry.path));
}

export function statRowOf({ path, size, hash }: Entry, { modified, changed, inode }: Identity): StatRow {
  return { path, size, hash, modified, changed, inode };
}

/** Content that is not in a store yet, such as the result of a merge: for a hash, the file that has it. */
export type LocalContent = ReadonlyMap<Hash, string>;

/** Gives each new entry a temporary place beside its real one. A new folder is built whole, and needs one rename. */
export function chooseStaging(worktree: Worktree, steps: Step[]): Staged[] {
  const prefix = stagingPrefix();
  const folders = new Map<Path, Path>();
  const writes = steps.filter((step) => step.action === 'write');
  return writes.map((step, number) => {
    const within = folders.get(parentOf(step.path));
    const to = within ? undefined : (step.existing?.source ?? sourceOf(worktree, step.path));
    const move = to === undefined ? undefined : { from: `${parentOf(to)}/${prefix}${number}`, to };
    const item = { step, entry: step.entry!, within, move, statRow: undefined, isDamaged: false, isUnsupported: false };
    if (item.entry.type === 'dir') folders.set(step.path, placeOf(item));
    return item;
  });
}

/**
 * The threads write one slice of the files while the next is prepared, which also bounds the memory. A remote store
 * gets long slices, so that there are enough requests to keep under way.
 */
const FILES_A_SLICE = { local: 4096, remote: 8192 };

type FileWant = Want & { item: Staged };

/** Writes each entry in its temporary place. A file whose content the store cannot give is marked, and removed again. */
export async function stage(store: Store, staged: Staged[], local: LocalContent): Promise<void> {
  const bytes = staged.reduce((sum, { entry }) => (local.has(entry.hash) ? sum : sum + entry.size), 0);
  expectWork(bytes, staged.length);
  const advance = meter(store.context, 'Restoring', bytes);
  const length = FILES_A_SLICE[store.isRemote ? 'remote' : 'local'];

  async function* start(): AsyncGenerator<Started<void>> {
    for (let at = 0; at < staged.length; at += length) {
      await breathe();
      advance(0);
      const slice = staged.slice(at, at + length);
      const large = slice.map(({ entry }) => entry).filter((entry) => isChunked(entry) && !local.has(entry.hash));
      const chunksOf = await loadChunks([store], large);
      const wants: FileWant[] = [];
      for (const item of slice) prepare(item, local, chunksOf, wants);
      yield { result: fill(store, wants, advance).then(() => finish(slice, local)) };
    }
  }
  for await (const _ of inOrder(start(), 1));
}

/** Makes what needs no content from the store, and adds to `wants` what does. */
function prepare(item: Staged, local: LocalContent, chunksOf: ChunkLists, wants: FileWant[]): void {
  const { entry } = item;
  const path = placeOf(item);
  const { type, size, hash, mtime } = entry;
  if (type === 'dir') fs.mkdirSync(forDisk(path));
  else if (type === 'symlink') item.isUnsupported = !createLink(entry.target, path);
  else if (size === 0) createFile({ path, mode: modeOf(entry), mtime }, Buffer.alloc(0));
  else if (local.has(hash)) fs.copyFileSync(local.get(hash)!, forDisk(path), fs.constants.COPYFILE_EXCL);
  else if (!isChunked(entry)) {
    const destination = { to: 'new file', path, mode: modeOf(entry), mtime } as const;
    wants.push({ item, hash, offset: 0, length: size, destination });
  } else {
    const chunks = chunksOf(entry);
    item.isDamaged = !chunks;
    fs.writeFileSync(forDisk(path), '', { flag: 'wx', mode: 0o600 });
    fs.truncateSync(forDisk(path), chunks ? size : 0);
    for (const { hash, length, position } of partsOf(entry, chunks ?? [])) {
      wants.push({ item, hash, offset: 0, length, destination: { to: 'file', path, position } });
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

async function fill(store: Store, wants: FileWant[], advance: (bytes: number) => void): Promise<void> {
  const failed = await extract([store], wants, ({ item, length }, outcome) => {
    if (typeof outcome === 'object') item.statRow = statRowOf(item.entry, outcome);
    advance(length);
  });
  for (const { item } of failed) item.isDamaged = true;
}

function finish(slice: Staged[], local: LocalContent): void {
  for (const item of slice) {
    const { entry } = item;
    if (item.isUnsupported) continue;
    if (item.isDamaged) fs.rmSync(forDisk(placeOf(item)), { force: true });
    else if (entry.type === 'symlink' || isChunked(entry) || local.has(entry.hash)) setAttributes(placeOf(item), entry);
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
