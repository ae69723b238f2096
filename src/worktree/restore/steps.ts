import fs from 'node:fs';
import { cannot } from '../../base/errors';
import { lstatIfThere } from '../../base/local-files';
import { forDisk, isGitName, isWithin, isWithinAny, joinPaths, type Path, parentOf, toText } from '../../base/paths';
import { CONFIG_FILE } from '../../project/config';
import { sourceOf, type Worktree } from '../../project/worktree';
import { byPathMap, type Entry } from '../../snapshot/entry';
import { MARKER } from '../../store/keys';
import { type DiskEntry, diskEntryOf, look } from '../disk-entry';

export interface Step {
  path: Path;
  /** `touch` sets only the mode and the time. */
  action: 'write' | 'touch' | 'remove';
  entry: Entry | undefined;
  /** What was there when the plan was made. The step is not carried out if that has changed since. */
  existing: DiskEntry | undefined;
}

export interface Skipped {
  path: Path;
  reason: string;
}

export interface Goal {
  /** In path order. */
  wanted: readonly Entry[];
  unwanted: readonly DiskEntry[];
  /** A scan, which spares looking at those paths again. */
  seen: readonly DiskEntry[];
  /** Replace only files of the scan, which the caller has saved. Without this, it must check `displacedBy` itself. */
  displacesOnlySeen?: boolean;
}

/** A step for each wanted entry and each removal, whatever the content of the files that are there. */
export function findSteps(worktree: Worktree, wanted: readonly Entry[], goal: Goal) {
  const seen = byPathMap(goal.seen);
  const removals = byPathMap(goal.unwanted);
  const plan = { steps: [] as Step[], skipped: [] as Skipped[] };
  /** The real folders on disk. Only paths in these are looked at, so that no `lstat` goes through a symlink. */
  const folders = new Set<Path>(['']);
  const isUnseen = (other?: DiskEntry) => other !== undefined && other.type !== 'dir' && !seen.has(other.path);
  let blocked: Path | undefined;

  for (const entry of wanted) {
    const { path } = entry;
    if (blocked !== undefined && isWithin(path, blocked)) continue;
    try {
      const source = seen.get(path)?.source ?? sourceOf(worktree, path);
      const stats = !seen.has(path) && folders.has(parentOf(path)) ? lstatIfThere(source) : undefined;
      const existing = seen.get(path) ?? (stats && diskEntryOf(path, source, stats));
      const inTheWay = existing?.type === 'dir' && entry.type !== 'dir' ? allWithin(worktree, existing, seen) : [];
      let reason = stats && !existing ? 'a special file is in its place' : obstacleTo(worktree, entry, existing);
      if (goal.displacesOnlySeen && (isUnseen(existing) || inTheWay?.some(isUnseen)))
        reason ??= 'an unsaved file is in its place';
      if (reason || !inTheWay) {
        plan.skipped.push({ path, reason: reason ?? 'a folder with tracked or special files is in its place' });
        blocked = path;
        continue;
      }
      if (existing?.type === 'dir' && entry.type === 'dir') folders.add(path);
      for (const inner of inTheWay) removals.set(inner.path, inner);
      removals.delete(path);
      plan.steps.push({ path, action: 'write', entry, existing });
    } catch (error) {
      throw cannot(`look at ${toText(path)}`, error);
    }
  }
  const skipped = new Set(plan.skipped.map(({ path }) => path));
  for (const existing of removals.values()) {
    if (!isWithinAny(existing.path, skipped))
      plan.steps.push({ path: existing.path, action: 'remove', entry: undefined, existing });
  }
  return plan;
}

function obstacleTo(worktree: Worktree, { path, type }: Entry, existing: DiskEntry | undefined): string | undefined {
  const { tracked, oldStores } = worktree;
  const isFolder = existing?.type === 'dir';
  if (tracked.hasFile(path) && (type !== 'dir' || (existing && !isFolder))) return 'git tracks it';
  if (tracked.hasFolder(path) && type !== 'dir' && (isFolder || !existing)) return 'git tracks a folder of that name';
  if (path.length === CONFIG_FILE.length && path.toLowerCase() === CONFIG_FILE) return "it is vio's own config";
  const isStore = isFolder && (oldStores.includes(existing.source) || lstatIfThere(joinPaths(existing.source, MARKER)));
  return isStore ? 'a vio store is in its place' : undefined;
}

/** All that a folder holds, left-out files too. Undefined if any of it can never be saved or removed. */
function allWithin(worktree: Worktree, folder: DiskEntry, seen: Map<Path, DiskEntry>): DiskEntry[] | undefined {
  if (worktree.follow.has(folder.path)) return undefined;
  const content = [folder];
  for (const { path, type, source } of content) {
    for (const name of type === 'dir' ? fs.readdirSync(forDisk(source), 'latin1') : []) {
      const inner = joinPaths(path, name);
      const existing = seen.get(inner) ?? look(inner, joinPaths(source, name));
      const isSpecial = isGitName(name) || name === MARKER || worktree.follow.has(inner);
      if (!existing || isSpecial || worktree.tracked.hasFile(inner)) return undefined;
      content.push(existing);
    }
  }
  return content.slice(1);
}
