import type { Context } from '../../base/context';
import { byPath } from '../../base/paths';
import type { Worktree } from '../../project/worktree';
import { checkEntries, haveSameContent, missingFolders, totalSize } from '../../snapshot/entry';
import { expectWork } from '../../threads/pool';
import { type DiskEntry, withHash } from '../disk-entry';
import { hashFiles } from '../read/hash-files';
import { checkFolding } from './folding';
import { findSteps, type Goal, type Skipped, type Step } from './steps';

export interface Plan {
  /** In path order. */
  steps: Step[];
  /** Entries that cannot be restored without touching what vio never touches. */
  skipped: Skipped[];
  /** The files that were read to make the plan, with their hashes. */
  hashed: DiskEntry[];
}

/** Works out how to bring the goal about, and changes nothing. checkout, merge and sync all plan with it. */
export async function makePlan(worktree: Worktree, goal: Goal, context: Context): Promise<Plan> {
  // At least this much must be written, and the threads can start while the plan is made.
  expectWork(totalSize(goal.wanted) - totalSize(goal.seen), goal.wanted.length - goal.seen.length);
  const missing = missingFolders(goal.wanted);
  const wanted = missing.length > 0 ? [...goal.wanted, ...missing].sort(byPath) : goal.wanted;
  checkEntries(wanted);
  checkFolding(worktree, wanted);
  const { steps: candidates, skipped } = findSteps(worktree, wanted, goal);
  const { steps, hashed } = await hashExisting(candidates, context);

  const implied = new Set(missing);
  const needed: Step[] = [];
  for (const step of steps) {
    const { entry, existing } = step;
    if (!entry || !existing || !haveSameContent(entry, existing)) {
      needed.push(step);
      continue;
    }
    // A folder's time is always set, since writing into it changes that.
    const needsTouch =
      entry.type === 'dir'
        ? !implied.has(entry) && !worktree.tracked.hasFolder(entry.path)
        : entry.mode !== existing.mode || entry.mtime !== existing.mtime;
    if (needsTouch) needed.push({ ...step, action: 'touch' });
  }
  // The removals come last from `findSteps`. Without any, the steps are in order already.
  return { steps: needed.at(-1)?.action === 'remove' ? needed.sort(byPath) : needed, skipped, hashed };
}

/** The files and links that a plan replaces or removes. */
export function displacedBy({ steps }: Plan): DiskEntry[] {
  return steps
    .filter(({ action, existing }) => existing && action !== 'touch' && existing.type !== 'dir')
    .map(({ existing }) => existing!);
}

/** Reads each file that may be replaced or removed, even if the stat cache knows it: it may be the only copy. */
async function hashExisting(steps: Step[], context: Context): Promise<{ steps: Step[]; hashed: DiskEntry[] }> {
  const toRead = steps.filter(({ entry, existing }) => {
    if (existing?.type !== 'file' || existing.size === 0) return false;
    return !entry || !haveSameContent(entry, existing);
  });
  const scanned = toRead.map(({ existing }) => existing!);
  const { entries } = await hashFiles(
    scanned.map((file) => withHash(file, '')),
    context,
  );
  // A file that was touched after its scan keeps the scan's entry, so that the applier sees the change and spares it.
  const hashed = entries.map((file, at) =>
    scanned[at]!.hash && file.changed !== scanned[at]!.changed ? scanned[at]! : file,
  );
  if (toRead.length === 0) return { steps, hashed };
  let next = 0;
  return { steps: steps.map((step) => (step === toRead[next] ? { ...step, existing: hashed[next++] } : step)), hashed };
}
