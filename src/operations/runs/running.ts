import { toText } from '../../base/paths';
import { isStoreFailure } from '../../job/journal/outbox';
import { snapshotSoFar } from '../../job/journal/running';
import { type UnsavedRun, unsavedRuns } from '../../job/journal/unsaved';
import type { Project } from '../../project/project';
import type { Snapshot } from '../../snapshot/snapshot';

/** The jobs that run in this worktree now, on any machine, with their values so far. The newest comes first. */
export async function running(project: Project, options: { scope?: string; branch?: string } = {}) {
  const snapshots: Snapshot[] = [];
  for (const job of unsavedRuns(project)) if (job.state === 'running') snapshots.push(await lookAt(project, job));
  const scope = options.scope === undefined ? undefined : toText(project.pathOf(options.scope));
  return snapshots
    .filter((snapshot) => scope === undefined || snapshot.scope === scope)
    .filter((snapshot) => options.branch === undefined || snapshot.branch === options.branch);
}

/**
 * The job's store only adds the list of files from before its start. That is not worth a login or a wait for the
 * network: without the list, the files' times tell which ones the job wrote.
 */
async function lookAt(project: Project, job: UnsavedRun): Promise<Snapshot> {
  const { stores } = project;
  const address = stores.resolve(job.plan.store);
  try {
    if (address.backend === 'posix') return await snapshotSoFar(project, await stores.connect(address), job);
  } catch (error) {
    if (!isStoreFailure(error)) throw error;
  }
  // The store in git's folder is always at hand. It lacks the list, which `snapshotSoFar` allows.
  return snapshotSoFar(project, await stores.connect(stores.inGitFolder()), job);
}
