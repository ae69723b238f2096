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
import { sourceOf, stagingPrefix, type Worktree } from './worktree';

export interface Staged {
  step: Step;
  entry: Entry;
  /** Where it is written. */
  at: Path;
  /** Where it is renamed to. Undefined for what lies in a new folder, and moves with that. */
  destination: Path | undefined;
  identity?: Identity;
  isDamaged?: boolean;
}

/** Content that is not in a store yet, such as the result of a merge: for a hash, the file that has it. */
export type LocalContent = ReadonlyMap<Hash, string>;

/** Gives each new entry a temporary place beside its real one. A new folder is built whole, and needs one rename. */
export function chooseStaging(worktree: Worktree, steps: Step[]): Staged[] {
  const prefix = stagingPrefix();
  const folders = new Map<Path, Path>();
  const writes = steps.filter((step) => step.action === 'write');
  return writes.map((step, number) => {
    const folder = folders.get(parentOf(step.path));
    const destination = folder ? undefined : (step.found?.source ?? sourceOf(worktree, step.path));
    const at = folder ? joinPaths(folder, nameOf(step.path)) : `${parentOf(destination!)}/${prefix}${number}`;
    if (step.entry!.type === 'dir') folders.set(step.path, at);
    return { step, entry: step.entry!, at, destination };
  });
}

/** Writes all of it under those names. A file whose content the store cannot give is marked, and removed again. */
export async function stage(store: Store, staged: Staged[], local: LocalContent): Promise<void> {
  const entries = staged.map(({ entry }) => entry).filter(({ hash }) => !local.has(hash));
  expectWork(totalSize(entries), entries.length);
  const advance = meter(store.context, 'Restoring', totalSize(entries));
  const chunksOf = await loadChunks([store], entries);
  const wants: (Want & { number: number })[] = [];

  for (const [number, item] of staged.entries()) {
    const { entry, at: path } = item;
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
    if (typeof outcome === 'object') staged[number]!.identity = outcome;
    advance(length);
  });
  for (const { number } of failed) staged[number]!.isDamaged = true;
  for (const { entry, at, isDamaged } of staged) {
    if (isDamaged) fs.rmSync(forDisk(at), { force: true });
    else if (entry.type === 'symlink' || isChunked(entry) || local.has(entry.hash)) setAttributes(at, entry);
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
