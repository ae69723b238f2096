import fs from 'node:fs';
import { cannot, codeOf, reasonOf } from '../../base/errors';
import { identityOf, isUntouched, wherePermitted } from '../../base/file-attributes';
import { lstatIfThere } from '../../base/local-files';
import { forDisk, isWithinAny, type Path, parentOf, toText } from '../../base/paths';
import { discard } from '../../base/temporary';
import { sourceOf, type Worktree } from '../../project/worktree';
import type { Store } from '../../store/store';
import type { DiskEntry } from '../disk-entry';
import type { Known } from '../scan/stat-rows';
import type { Plan, Skipped, Step } from './plan';
import { chooseStaging, knownAs, type LocalContent, placeOf, type Staged, setAttributes, stage } from './stage';

export interface Applied {
  /** Files and links. */
  written: number;
  removed: number;
  /** Paths whose step was not carried out. */
  failed: Skipped[];
  /** For the stat cache. */
  known: Known[];
}

export const DAMAGED = 'its content is damaged or missing in the store';
const CHANGED = 'it changed meanwhile';

/**
 * First writes everything under temporary names, so that an interruption or a full disk leaves the worktree as it was.
 * Then, without pausing, checks each path again and renames.
 */
export async function applyPlan(store: Store, worktree: Worktree, plan: Plan, local: LocalContent = new Map()) {
  const staged = chooseStaging(worktree, plan.steps);
  const unlocked = new Map<Path, number>();
  try {
    fs.mkdirSync(forDisk(worktree.root), { recursive: true });
    unlockFolders(plan.steps, staged, unlocked);
    await stage(store, staged, local);
    store.context.signal?.throwIfAborted();
    const applied = commitSteps(plan.steps, staged);
    relock(unlocked);
    finishFolders(worktree, plan.steps, applied.failed);
    return applied;
  } catch (error) {
    for (const { move } of staged) if (move) discard(move.from);
    relock(unlocked);
    store.context.signal?.throwIfAborted();
    throw cannot(`restore into ${toText(worktree.root)}`, error);
  }
}

function commitSteps(steps: Step[], staged: Staged[]): Applied {
  const applied: Applied = { written: 0, removed: 0, failed: [], known: [] };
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

  // Content is removed on the strength of the store having it, which a damaged store has put in doubt.
  const isStoreSound = !staged.some((item) => item.isDamaged);
  for (const { path, action, found } of isStoreSound ? steps.toReversed() : []) {
    if (action === 'remove' && attempt(path, () => remove(found!)) && found!.type !== 'dir') applied.removed++;
  }

  const unmoved = new Set<Path>();
  for (const item of staged) {
    const { entry, move } = item;
    if (unmoved.size > 0 && isWithinAny(entry.path, unmoved)) continue;
    if (!attempt(entry.path, () => (item.isDamaged ? DAMAGED : move && moveIntoPlace(item, move)))) {
      unmoved.add(entry.path);
      discard(placeOf(item));
      continue;
    }
    if (entry.type !== 'dir') applied.written++;
    if (item.known) applied.known.push(item.known);
  }

  for (const { path, action, entry, found } of steps) {
    if (action !== 'touch' || entry!.type === 'dir') continue;
    attempt(path, () => (isAsFound(found!.source, found) ? void setAttributes(found!.source, entry!) : CHANGED));
  }
  return applied;
}

function remove(found: DiskEntry): string | undefined {
  if (!lstatIfThere(found.source)) return undefined;
  if (!isAsFound(found.source, found)) return CHANGED;
  try {
    (found.type === 'dir' ? fs.rmdirSync : fs.unlinkSync)(forDisk(found.source));
  } catch (error) {
    // It holds files that are tracked or left out.
    if (codeOf(error) !== 'ENOTEMPTY' && codeOf(error) !== 'EEXIST') throw error;
  }
  return undefined;
}

function moveIntoPlace(item: Staged, { from, to: destination }: { from: Path; to: Path }): string | undefined {
  const { found } = item.step;
  if (!isAsFound(destination, found)) return CHANGED;
  if (found?.type === 'dir') fs.rmdirSync(forDisk(destination));
  else if (found && item.entry.type === 'dir') fs.unlinkSync(forDisk(destination));
  fs.renameSync(forDisk(from), forDisk(destination));
  if (item.entry.type === 'file') item.known = knownAs(item.entry, identityOf(fs.lstatSync(forDisk(destination))));
  return undefined;
}

function isAsFound(source: Path, found: DiskEntry | undefined): boolean {
  const stats = lstatIfThere(source);
  if (!stats || !found) return !stats && !found;
  if (found.type === 'dir') return stats.isDirectory();
  if (found.type === 'symlink')
    return stats.isSymbolicLink() && fs.readlinkSync(forDisk(source), 'latin1') === found.target;
  // Removing one name of a file changes the ctime of its other names.
  return isUntouched(found.links > 1 ? { ...found, changed: stats.ctimeMs } : found, stats);
}

/** Makes read-only folders writable for the while, and notes their modes. */
function unlockFolders(steps: Step[], staged: Staged[], unlocked: Map<Path, number>): void {
  const folders = new Set<Path>();
  for (const { move } of staged) if (move) folders.add(parentOf(move.to));
  for (const { action, found } of steps) if (action === 'remove') folders.add(parentOf(found!.source));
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
  for (const { path, entry, found } of steps.toReversed()) {
    if (entry?.type !== 'dir' || isWithinAny(path, failures)) continue;
    const source = found?.source ?? sourceOf(worktree, path);
    if (lstatIfThere(source)?.isDirectory()) setAttributes(source, entry);
  }
}
