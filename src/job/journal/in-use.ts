import { isKind } from '../../base/errors';
import { namesIn } from '../../base/local-files';
import { isWithin, type Path } from '../../base/paths';
import type { Project } from '../../project/project';
import type { Store } from '../../store/store';
import { Outputs } from '../outputs';
import { filesBeingWritten, HAS_PROC } from '../ownership/open-files';
import { Journal } from './journal';
import { reopenJob } from './reopen';
import { type UnsavedRun, unsavedRuns } from './unsaved';

type PathTest = (path: Path) => boolean;

/** Returns a test for the paths that a run of this worktree may read or write, or that its snapshot is yet to hold. */
export async function neededByRuns(project: Project, store: Store): Promise<PathTest> {
  // A job that has no plan yet is saving its inputs, which may be any file.
  const isStarting = (journal: Journal) => !journal.plan && !journal.isAbandoned();
  if (Journal.all(project.repository.gitFolder).some(isStarting)) return () => true;
  const tests: PathTest[] = [];
  // A rerun has its files in a scratch clone.
  for (const run of unsavedRuns(project).filter(({ plan }) => plan.rerunOf === undefined)) {
    tests.push(await neededBy(project, store, run));
  }
  return (path) => tests.some((isNeeded) => isNeeded(path));
}

async function neededBy(project: Project, store: Store, { journal, plan }: UnsavedRun): Promise<PathTest> {
  const job = await reopenJob(project.withoutWarnings(), store, journal, plan).catch((error) => {
    if (!isKind(error, 'damaged', 'missing')) throw error;
  });
  const areInputsKnown = job && job.inputs.id === plan.inputsId;
  if (!areInputsKnown) return () => true;

  const { own, doubtful, edited, unfinished } = job.changes;
  const known = [job.inputs.entries, plan.problems, own, doubtful, edited, unfinished];
  const paths = new Set(known.flat().map(({ path }) => path));
  const outputs = new Outputs(job.changes.outputs, []);
  // What is excluded or outside the scope is not among the saved inputs, but the command may read it all the same.
  const excluded = job.project.select(plan.options.exclude);
  return (path) =>
    paths.has(path) || outputs.isInPaths(path) || !isWithin(path, plan.scope) || Boolean(excluded?.includes(path));
}

/** The absolute paths of the files that any of this user's processes has open for writing. Empty without /proc. */
export async function openForWriting(): Promise<Set<Path>> {
  const pids = HAS_PROC ? namesIn('/proc').map(Number).filter(Number.isInteger) : [];
  return new Set(await filesBeingWritten(pids));
}
