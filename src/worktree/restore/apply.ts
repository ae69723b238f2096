import fs from 'node:fs';
import { cannot, codeOf, reasonOf } from '../../base/errors';
import { identityOf, isUntouched, wherePermitted } from '../../base/file-attributes';
import { lstatIfThere } from '../../base/local-files';
import { forDisk, isWithinAny, type Path, parentOf, toText } from '../../base/paths';
import { discard } from '../../base/temporary';
import { sourceOf, type Worktree } from '../../project/worktree';
import { copyEntry, type Entry } from '../../snapshot/entry';
import type { Store } from '../../store/store';
import { forgetCleaned } from '../cleaned';
import type { DiskEntry } from '../disk-entry';
import type { StatRow } from '../scan/stat-rows';
import type { Plan } from './plan';
import { type LocalContent, setAttributes, stage } from './stage';
import { DAMAGED, Staging } from './staging';
import type { Skipped, Step } from './steps';

export interface Applied {
  /** Files and links. */
  written: number;
  removed: number;
  /** Paths whose step was not carried out. */
  failed: Skipped[];
  /** For the stat cache, in path order. It can be gone through once. Absent if nothing was to be written. */
  statRows?: Iterable<StatRow>;
}

const CHANGED = 'it changed meanwhile';

/**
 * First writes everything under temporary names, so that an interruption or a full disk leaves the worktree as it was.
 * Then, without pausing, checks each path again and renames.
 */
export async function applyPlan(store: Store, worktree: Worktree, plan: Plan, local: LocalContent = new Map()) {
  const staging = new Staging(worktree, plan.steps);
  const unlocked = new Map<Path, number>();
  try {
    fs.mkdirSync(forDisk(worktree.root), { recursive: true });
    unlockFolders(plan.steps, staging, unlocked);
    await stage(store, staging, local);
    store.context.signal?.throwIfAborted();
    const applied = commitSteps(plan.steps, staging);
    relock(unlocked);
    finishFolders(worktree, plan.steps, applied.failed);
    forgetCleaned(worktree, writtenPaths(staging, applied));
    return applied;
  } catch (error) {
    for (const { from } of staging.moves.values()) discard(from);
    relock(unlocked);
    store.context.signal?.throwIfAborted();
    throw cannot(`restore into ${toText(worktree.root)}`, error);
  }
}

function* writtenPaths({ writes }: Staging, { failed }: Applied): Generator<Path> {
  const failures = new Set(failed.map(({ path }) => path));
  for (const { path } of writes) if (!isWithinAny(path, failures)) yield path;
}

function commitSteps(steps: Step[], staging: Staging): Applied {
  const statRows = staging.writes.length > 0 ? staging.statRows() : undefined;
  const applied: Applied = { written: 0, removed: 0, failed: [], statRows };
  const attempt = (path: Path, action: () => string | undefined): boolean => {
    let reason: string | undefined;
    try {
      reason = action();
    } catch (error) {
      reason = reasonOf(error);
    }
    if (reason) applied.failed.push({ path, reason });
    return !reason;
  };

  // Removing a file is safe only because the store has its content. If the store proved damaged, nothing is removed.
  const isStoreSound = ![...staging.failures.values()].includes(DAMAGED);
  const removals = isStoreSound ? steps.filter(({ action }) => action === 'remove') : [];
  for (const { path, existing } of removals.reverse()) {
    const isRemoved = attempt(path, () => remove(existing!));
    if (isRemoved && existing!.type !== 'dir') applied.removed++;
  }

  const unmoved = new Set<Path>();
  staging.writes.forEach(({ path, entry }, number) => {
    if (unmoved.size > 0 && isWithinAny(path, unmoved)) {
      staging.forgetIdentity(number);
    } else if (!attempt(path, () => moveIntoPlace(staging, number))) {
      unmoved.add(path);
      staging.forgetIdentity(number);
      discard(staging.placeOf(number));
    } else if (entry!.type !== 'dir') applied.written++;
  });

  for (const { path, action, entry, existing } of steps) {
    if (action !== 'touch' || entry!.type === 'dir') continue;
    attempt(path, () => touch(existing!, entry!));
  }
  return applied;
}

/** This and the next two return the reason if they did not act. */
function touch(existing: DiskEntry, entry: Entry): string | undefined {
  if (!isAsPlanned(existing.source, existing)) return CHANGED;
  setAttributes(existing.source, entry);
  return undefined;
}

function remove(existing: DiskEntry): string | undefined {
  if (!lstatIfThere(existing.source)) return undefined;
  if (!isAsPlanned(existing.source, existing)) return CHANGED;
  try {
    (existing.type === 'dir' ? fs.rmdirSync : fs.unlinkSync)(forDisk(existing.source));
  } catch (error) {
    // It holds files that are tracked or left out.
    if (codeOf(error) !== 'ENOTEMPTY' && codeOf(error) !== 'EEXIST') throw error;
  }
  return undefined;
}

function moveIntoPlace(staging: Staging, number: number): string | undefined {
  if (staging.failures.has(number)) return staging.failures.get(number);
  const move = staging.moves.get(number);
  // It lies in a new folder, which has been moved already.
  if (!move) return undefined;
  const { from, to: destination } = move;
  const { entry, existing } = staging.writes[number]!;
  if (!isAsPlanned(destination, existing)) return CHANGED;
  if (existing?.type === 'dir') fs.rmdirSync(forDisk(destination));
  else if (existing && entry!.type === 'dir') fs.unlinkSync(forDisk(destination));
  fs.renameSync(forDisk(from), forDisk(destination));
  if (entry!.type === 'file') staging.noteIdentity(number, identityOf(fs.lstatSync(forDisk(destination))));
  return undefined;
}

function isAsPlanned(source: Path, existing: DiskEntry | undefined): boolean {
  const stats = lstatIfThere(source);
  if (!stats || !existing) return !stats && !existing;
  if (existing.type === 'dir') return stats.isDirectory();
  if (existing.type === 'symlink')
    return stats.isSymbolicLink() && fs.readlinkSync(forDisk(source), 'latin1') === existing.target;
  // Removing one name of a file changes the ctime of its other names.
  return isUntouched(existing.links > 1 ? copyEntry(existing, { changed: stats.ctimeMs }) : existing, stats);
}

/** Makes read-only folders writable, and notes their modes for `relock`. */
function unlockFolders(steps: Step[], staging: Staging, unlocked: Map<Path, number>): void {
  const folders = new Set<Path>();
  for (const { to } of staging.moves.values()) folders.add(parentOf(to));
  for (const { action, existing } of steps) if (action === 'remove') folders.add(parentOf(existing!.source));
  for (const folder of folders) {
    const mode = fs.statSync(forDisk(folder || '/')).mode & 0o7777;
    if (mode & 0o200) continue;
    wherePermitted(() => fs.chmodSync(forDisk(folder), mode | 0o700));
    unlocked.set(folder, mode);
  }
}

function relock(unlocked: Map<Path, number>): void {
  for (const [folder, mode] of unlocked) {
    if (lstatIfThere(folder)?.isDirectory()) wherePermitted(() => fs.chmodSync(forDisk(folder), mode));
  }
  unlocked.clear();
}

/** Last and from the inside out, since writing into a folder changes its time, and its mode may forbid that. */
function finishFolders(worktree: Worktree, steps: Step[], failed: Skipped[]): void {
  const failures = new Set(failed.map(({ path }) => path));
  for (const { path, entry, existing } of steps.filter(({ entry }) => entry?.type === 'dir').reverse()) {
    if (isWithinAny(path, failures)) continue;
    const source = existing?.source ?? sourceOf(worktree, path);
    if (lstatIfThere(source)?.isDirectory()) setAttributes(source, entry!);
  }
}
