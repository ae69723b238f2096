import { statSync } from 'node:fs';
import { cannot, VioError } from '../../base/errors';
import { isWithin, nameOf, type Path, toText } from '../../base/paths';
import { neededByRuns, openForWriting } from '../../job/journal/in-use';
import { Journal } from '../../job/journal/journal';
import { knownElsewhere } from '../../project/elsewhere';
import type { Project } from '../../project/project';
import { withoutCaches } from '../../project/without-caches';
import { findRestorable } from '../../save/unsaved';
import { totalSize } from '../../snapshot/entry';
import { Records } from '../../store/records';
import type { Store } from '../../store/store';
import { forgetCleaned, noteCleaned } from '../../worktree/cleaned';
import type { DiskEntry } from '../../worktree/disk-entry';
import { applyPlan } from '../../worktree/restore/apply';
import { asText } from '../../worktree/restore/describe';
import { displacedBy, makePlan } from '../../worktree/restore/plan';
import { planRemoval } from '../../worktree/restore/removal';
import { IGNORE_FILE } from '../../worktree/scan/left-out';
import { type Survey, survey } from '../../worktree/scan/survey';

export interface CleanOptions {
  /** Clean only these paths or globs. */
  paths?: string[];
  /** Links to clean behind. */
  follow?: string[];
  dryRun?: boolean;
  /** Called with what is about to be removed. If it throws, nothing is. */
  confirm?(planned: CleanResult): Promise<void> | void;
}

export interface CleanResult {
  /** The files that were removed, or with `dryRun` would be. */
  removed: string[];
  bytes: number;
  /** `unsaved`: no snapshot can give it back. `in use`: a job or an unsaved run needs it. */
  kept: { path: string; reason: 'unsaved' | 'in use' }[];
  /** Could not be removed, or changed meanwhile. */
  failed: { path: string; reason: string }[];
}

/** Removes the untracked files whose content has just been read back from the store. */
export async function clean(project: Project, options: CleanOptions = {}): Promise<CleanResult> {
  project.requireRepository();
  const store = await project.stores.open('read');
  const worktree = project.worktree(await project.readTracked(), options.follow);
  const selection = project.select(options.paths);
  const jobsBefore = new Set(jobsOf(project));
  const now = await survey(project, worktree, { selection });
  checkMatches(project, options, now);

  // Without its .vioignore, a worktree would save what it used to leave out.
  const files = now.entries.filter(({ type, path }) => type === 'file' && nameOf(path) !== IGNORE_FILE);
  const [isNeeded, open] = await Promise.all([neededByRuns(project, store), openForWriting()]);
  const isInUse = ({ path, source }: DiskEntry) => isNeeded(path) || open.has(source);
  const idle = files.filter((file) => !isInUse(file));
  // The plan reads each file, whatever the stat cache says of it.
  const fullPlan = await makePlan(worktree, { wanted: [], unwanted: idle, seen: now.entries }, project.context);
  const { restorable, holders } = await withoutCaches(project, store, (fresh) =>
    findRestorable(fresh, displacedBy(fullPlan)),
  );
  const going = new Set(restorable.map(({ path }) => path));
  const planned: CleanResult = {
    ...describeRemoved(restorable),
    kept: files
      .filter(({ path }) => !going.has(path))
      .map((file) => ({ path: toText(file.path), reason: isInUse(file) ? 'in use' : 'unsaved' })),
    failed: [],
  };
  if (restorable.length === 0) return planned;
  warnIfStoreIsHere(project, store, holders);
  if (options.dryRun) return planned;

  await options.confirm?.(planned);
  await checkUnchanged(project, store, holders, jobsBefore);
  const current = project.pathOf('.');
  const mayRemoveFolder = (path: Path) =>
    (selection?.includes(path) ?? true) && !isWithin(current, path) && !isNeeded(path);
  const plan = planRemoval(now, restorable, mayRemoveFolder);
  try {
    noteCleaned(worktree, restorable);
  } catch (error) {
    throw cannot("note the cleaned files in git's folder", error);
  }
  const { failed } = await applyPlan(store, worktree, plan);
  const staying = new Set(failed.map(({ path }) => path));
  forgetCleaned(worktree, [...staying]);
  const removed = restorable.filter(({ path }) => !staying.has(path));
  return { ...planned, ...describeRemoved(removed), failed: asText(failed) };
}

function describeRemoved(files: DiskEntry[]) {
  return { removed: files.map(({ path }) => toText(path)), bytes: totalSize(files) };
}

/** Checking the store and waiting for an answer can both take long. */
async function checkUnchanged(project: Project, store: Store, holders: string[], jobsBefore: Set<string>) {
  await store.backend.flush();
  const records = await Records.open(store, { fresh: true });
  const refusal = (event: string) =>
    new VioError('conflict', `${event} meanwhile, so no file was removed.`, { hint: 'Run the same clean again.' });
  if (!holders.every((id) => records.has(id))) throw refusal('A snapshot was removed');
  if (!jobsOf(project).every((job) => jobsBefore.has(job))) throw refusal('A job started');
}

function jobsOf(project: Project): string[] {
  return Journal.all(project.repository.gitFolder).map(({ job }) => job);
}

function warnIfStoreIsHere(project: Project, store: Store, holders: string[]): void {
  const { stores, repository } = project;
  if (!stores.isInGitFolder(stores.own()) || statSync(store.address).dev !== statSync(repository.root).dev) return;
  const elsewhere = knownElsewhere(project);
  if (holders.every((id) => elsewhere.has(id))) return;
  project.context.warn(
    'The only store is inside .git, on this same disk. It takes space here too, and deleting the clone deletes ' +
      'the last copy of these files. `vio push STORE` makes another.',
  );
}

function checkMatches(project: Project, { paths = [] }: CleanOptions, { entries }: Survey): void {
  for (const name of paths.filter((typed) => !project.isOnDisk(project.pathOf(typed)))) {
    const one = project.select([name])!;
    if (entries.some(({ path }) => one.includes(path))) continue;
    throw new VioError('failed', `${name} matches no untracked file.`, { hint: 'Paths start at the current folder.' });
  }
}
