import fs from 'node:fs';
import type { Context } from '../../base/context';
import { cannot } from '../../base/errors';
import { lstatIfThere } from '../../base/local-files';
import {
  byPath,
  forDisk,
  isGitName,
  isWithin,
  isWithinAny,
  joinPaths,
  type Path,
  parentOf,
  toText,
} from '../../base/paths';
import { CONFIG_FILE } from '../../project/config';
import { sourceOf, type Worktree } from '../../project/worktree';
import { byPathMap, checkEntries, type Entry, haveSameContent, missingFolders, totalSize } from '../../snapshot/entry';
import { MARKER } from '../../store/keys';
import { expectWork } from '../../threads/pool';
import { type DiskEntry, diskEntryOf, look } from '../disk-entry';
import { hashFiles } from '../read/read-files';
import { checkFolding } from './folding';

export interface Step {
  path: Path;
  /** `touch` sets only the mode and the time. */
  action: 'write' | 'touch' | 'remove';
  entry: Entry | undefined;
  /** What was there when the plan was made. The step is not carried out if that has changed since. */
  found: DiskEntry | undefined;
}

export interface Skipped {
  path: Path;
  reason: string;
}

export interface Plan {
  /** In path order. */
  steps: Step[];
  /** Entries that cannot be restored without touching what vio never touches. */
  skipped: Skipped[];
}

export interface Goal {
  /** In path order. */
  wanted: readonly Entry[];
  unwanted: readonly DiskEntry[];
  /** A scan, which spares looking at those paths again. */
  seen: readonly DiskEntry[];
  /** The scan has been saved, and nothing else may be replaced. Without this, the caller must look at `displacedBy`. */
  displacesOnlySeen?: boolean;
}

/** Works out how to bring the goal about, and changes nothing. checkout, merge and sync all plan with it. */
export async function makePlan(worktree: Worktree, goal: Goal, context: Context): Promise<Plan> {
  // At least this much must be written, and the threads can start while the plan is made.
  expectWork(totalSize(goal.wanted) - totalSize(goal.seen), goal.wanted.length - goal.seen.length);
  const missing = missingFolders(goal.wanted);
  const wanted = missing.length > 0 ? [...goal.wanted, ...missing].sort(byPath) : goal.wanted;
  checkEntries(wanted);
  checkFolding(worktree, wanted);
  const { steps, skipped } = findSteps(worktree, wanted, goal);
  const present = steps.filter(({ found }) => found).map(({ found }) => found!);
  await hashFiles(present, context);

  const implied = new Set(missing);
  const needed = steps.filter((step) => {
    const { entry, found } = step;
    if (!entry || !found || !haveSameContent(entry, found)) return true;
    step.action = 'touch';
    if (entry.type === 'dir') return !implied.has(entry) && !worktree.tracked.hasFolder(entry.path);
    return entry.mode !== found.mode || entry.mtime !== found.mtime;
  });
  return { steps: needed.at(-1)?.action === 'remove' ? needed.sort(byPath) : needed, skipped };
}

/** The files and links that a plan replaces or removes. */
export function displacedBy({ steps }: Plan): DiskEntry[] {
  return steps
    .filter(({ action, found }) => found && action !== 'touch' && found.type !== 'dir')
    .map(({ found }) => found!);
}

function findSteps(worktree: Worktree, wanted: readonly Entry[], goal: Goal): Plan {
  const seen = byPathMap(goal.seen);
  const removals = byPathMap(goal.unwanted);
  const plan: Plan = { steps: [], skipped: [] };
  /** Only in these is there anything to look at. Beneath a symlink, a look would go through it. */
  const folders = new Set<Path>(['']);
  const isUnseen = (other?: DiskEntry) => other !== undefined && other.type !== 'dir' && !seen.has(other.path);
  let blocked: Path | undefined;

  for (const entry of wanted) {
    const { path } = entry;
    if (blocked !== undefined && isWithin(path, blocked)) continue;
    try {
      const source = seen.get(path)?.source ?? sourceOf(worktree, path);
      const stats = !seen.has(path) && folders.has(parentOf(path)) ? lstatIfThere(source) : undefined;
      const found = seen.get(path) ?? (stats && diskEntryOf(path, source, stats));
      const inTheWay = found?.type === 'dir' && entry.type !== 'dir' ? allWithin(worktree, found, seen) : [];
      let reason = stats && !found ? 'a special file is in its place' : obstacleTo(worktree, entry, found);
      if (goal.displacesOnlySeen && (isUnseen(found) || inTheWay?.some(isUnseen)))
        reason ??= 'an unsaved file is in its place';
      if (reason || !inTheWay) {
        plan.skipped.push({ path, reason: reason ?? 'a folder with tracked or special files is in its place' });
        blocked = path;
        continue;
      }
      if (found?.type === 'dir' && entry.type === 'dir') folders.add(path);
      for (const inner of inTheWay) removals.set(inner.path, inner);
      removals.delete(path);
      plan.steps.push({ path, action: 'write', entry, found });
    } catch (error) {
      throw cannot(`look at ${toText(path)}`, error);
    }
  }
  const skipped = new Set(plan.skipped.map(({ path }) => path));
  for (const found of removals.values()) {
    if (!isWithinAny(found.path, skipped))
      plan.steps.push({ path: found.path, action: 'remove', entry: undefined, found });
  }
  return plan;
}

function obstacleTo(worktree: Worktree, { path, type }: Entry, found: DiskEntry | undefined): string | undefined {
  const { tracked, oldStores } = worktree;
  const isFolder = found?.type === 'dir';
  if (tracked.hasFile(path) && (type !== 'dir' || (found && !isFolder))) return 'git tracks it';
  if (tracked.hasFolder(path) && type !== 'dir' && (isFolder || !found)) return 'git tracks a folder of that name';
  if (path.length === CONFIG_FILE.length && path.toLowerCase() === CONFIG_FILE) return "it is vio's own config";
  const isStore = isFolder && (oldStores.includes(found.source) || lstatIfThere(joinPaths(found.source, MARKER)));
  return isStore ? 'a vio store is in its place' : undefined;
}

/** All that a folder holds, left-out files too. Undefined if any of it can never be saved or removed. */
function allWithin(worktree: Worktree, folder: DiskEntry, seen: Map<Path, DiskEntry>): DiskEntry[] | undefined {
  if (worktree.follow.has(folder.path)) return undefined;
  const content = [folder];
  for (const { path, type, source } of content) {
    for (const name of type === 'dir' ? fs.readdirSync(forDisk(source), 'latin1') : []) {
      const inner = joinPaths(path, name);
      const found = seen.get(inner) ?? look(inner, joinPaths(source, name));
      const isSpecial = isGitName(name) || name === MARKER || worktree.follow.has(inner);
      if (!found || isSpecial || worktree.tracked.hasFile(inner)) return undefined;
      content.push(found);
    }
  }
  return content.slice(1);
}
