import { toText } from '../base/paths';
import { count } from '../base/text';
import { moveTo } from '../project/position';
import type { Project } from '../project/project';
import { currentCoverage } from '../save/capture';
import { type CommitResult, describeSaved } from '../save/result';
import { without } from '../snapshot/coverage';
import { byPathMap } from '../snapshot/entry';
import type { SnapshotRecord } from '../snapshot/record';
import type { Scan } from '../worktree/scan/scan';
import type { Begun } from './begin-run';
import { deliverRun } from './deliver';
import type { Outputs } from './outputs';
import { outsideSiblingRuns } from './ownership/siblings';
import type { EndedJob } from './save-run';

export interface RunResult extends CommitResult {
  record: SnapshotRecord;
}

/** Saves a run whose command has ended, moves the worktree to it, and gives the warnings that it deserves. */
export async function finishRun(home: Project, start: Begun, job: EndedJob, outputs: Outputs): Promise<RunResult> {
  const { project, plan, changes } = job;
  const { before } = start;
  // The store may have gone away during a long run, and a folder that is not mounted must not be written into.
  const openStore = async () =>
    !start.isAway && (await start.store.exists()) ? start.store : home.stores.open('write');
  const { saved, store } = await deliverRun(home, openStore, job);
  if (changes.files === changes.after.entries && saved.files.length > 0) changes.after.remember(saved.files);
  moveTo(project, before.worktree, plan.scope, {
    id: saved.id,
    coverage: without(currentCoverage(before), changes.tracked),
  });
  warnOfChanges(job, outputs);

  return { ...describeSaved(project, store, wholeScan(start, job, outputs), saved), record: saved.record };
}

/** With `--output`, the scan after the command looked only there. The rest is known from the scan before it. */
function wholeScan({ before, leftOut: ofOtherJobs }: Begun, { changes: { after } }: EndedJob, outputs: Outputs): Scan {
  if (!outputs.areDeclared) return after;
  const leftOut = byPathMap([...before.leftOut, ...after.leftOut, ...ofOtherJobs]);
  const links = new Set([...before.outwardLinks, ...after.outwardLinks]);
  for (const followed of outputs.links(before.worktree)) links.delete(followed);
  return { ...after, leftOut: [...leftOut.values()], outwardLinks: [...links] };
}

function warnOfChanges({ project, changes }: EndedJob, outputs: Outputs): void {
  const { warn } = project.context;
  // The matches of a glob count only if the job made them. A path counts if anything is there.
  const present = outputs.patterns.length > 0 ? [...changes.own, ...changes.doubtful] : changes.files;
  for (const name of outputs.unused(present)) {
    warn(`The command wrote nothing to --output ${name}. Check where it writes: paths start at the current folder.`);
  }
  for (const { path } of changes.edited) {
    warn(
      `${toText(path)} changed during the run, and its parameters are recorded as they were at the start. If the command writes it, delete it once before the next run.`,
    );
  }
  const [first, ...rest] = outsideSiblingRuns(changes.doubtful, changes.own);
  if (!first) return;
  const files = toText(first.path) + (rest.length > 0 ? ` and ${count(rest.length, 'more file')}` : '');
  warn(
    `Another job may have written ${files}: saved, but not read for values. To settle it, give each job --output PATH.`,
  );
}
