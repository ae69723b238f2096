import fs from 'node:fs';
import { breathe } from '../base/concurrency';
import { meter } from '../base/context';
import { diskTime, type Identity, wherePermitted } from '../base/file-attributes';
import type { Hash } from '../base/hash';
import { forDisk, joinPaths, nameOf, type Path, parentOf } from '../base/paths';
import { type Entry, isChunked, totalSize } from '../snapshot/entry';
import { extract, type Want } from '../store/extract';
import { loadChunks } from '../store/pages';
import { partsOf } from '../store/read';
import type { Store } from '../store/store';
import { expectWork } from '../threads/pool';
import { createFile } from '../threads/unpack-task';
import type { Step } from './plan';
import type { Known } from './stat-rows';
import { sourceOf, stagingPrefix, type Worktree } from './worktree';

export interface Staged {
  step: Step;
  entry: Entry;
  /** The temporary place of the new folder that it lies in. It moves with that. */
  within: Path | undefined;
  /** Otherwise its own temporary place, and where that is renamed to. */
  move: { from: Path; to: Path } | undefined;
  known: Known | undefined;
  isDamaged: boolean;
}

/** Where it is written. */
export function placeOf({ entry, within, move }: Staged): Path {
  return move?.from ?? joinPaths(within!, nameOf(entry.path));
}

export function knownAs({ path, size, hash }: Entry, { modified, changed, inode }: Identity): Known {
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
    const to = within ? undefined : (step.found?.source ?? sourceOf(worktree, step.path));
    const move = to === undefined ? undefined : { from: `${parentOf(to)}/${prefix}${number}`, to };
    const item = { step, entry: step.entry!, within, move, known: undefined, isDamaged: false };
    if (item.entry.type === 'dir') folders.set(step.path, placeOf(item));
    return item;
  });
}

/** Bounds the memory for a million files. */
const FILES_AT_ONCE = 65_536;

/** Writes all of it under those names. A file whose content the store cannot give is marked, and removed again. */
export async function stage(store: Store, staged: Staged[], local: LocalContent): Promise<void> {
  const entries = staged.map(({ entry }) => entry).filter(({ hash }) => !local.has(hash));
  expectWork(totalSize(entries), entries.length);
  const advance = meter(store.context, 'Restoring', totalSize(entries));
  for (let start = 0; start < staged.length; start += FILES_AT_ONCE) {
    await stageSome(store, staged.slice(start, start + FILES_AT_ONCE), local, advance);
  }
}

async function stageSome(store: Store, staged: Staged[], local: LocalContent, advance: (bytes: number) => void) {
  const entries = staged.map(({ entry }) => entry).filter(({ hash }) => !local.has(hash));
  const chunksOf = await loadChunks([store], entries);
  const wants: (Want & { number: number })[] = [];

  for (const [number, item] of staged.entries()) {
    const { entry } = item;
    const path = placeOf(item);
    const { type, size, hash, mtime } = entry;
    if (number % 4096 === 0) await breathe().then(() => advance(0));
    if (type === 'dir') fs.mkdirSync(forDisk(path));
    else if (type === 'symlink') fs.symlinkSync(forDisk(entry.target), forDisk(path));
    else if (size === 0) createFile({ path, mode: modeOf(entry), mtime }, Buffer.alloc(0));
    else if (local.has(hash)) fs.copyFileSync(local.get(hash)!, forDisk(path), fs.constants.COPYFILE_EXCL);
    else if (!isChunked(entry)) {
      wants.push({
        number,
        hash,
        offset: 0,
        length: size,
        destination: { to: 'new file', path, mode: modeOf(entry), mtime },
      });
    } else {
      const chunks = chunksOf(entry);
      item.isDamaged = !chunks;
      fs.writeFileSync(forDisk(path), '', { flag: 'wx', mode: 0o600 });
      fs.truncateSync(forDisk(path), chunks ? size : 0);
      for (const { hash, length, position } of partsOf(entry, chunks ?? [])) {
        wants.push({ number, hash, offset: 0, length, destination: { to: 'file', path, position } });
      }
    }
  }

  const failed = await extract([store], wants, ({ number, length }, outcome) => {
    if (typeof outcome === 'object') staged[number]!.known = knownAs(staged[number]!.entry, outcome);
    advance(length);
  });
  for (const { number } of failed) staged[number]!.isDamaged = true;
  for (const item of staged) {
    const { entry } = item;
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
