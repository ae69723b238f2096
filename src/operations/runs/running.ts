import { toText } from '../../base/paths';
import { isStoreFailure, openOutbox } from '../../job/journal/outbox';
import { snapshotSoFar } from '../../job/journal/running';
import { unsavedRuns } from '../../job/journal/unsaved';
import type { Project } from '../../project/project';
import type { Snapshot } from '../../snapshot/snapshot';
import type { Store } from '../../store/store';

/** The jobs that run in this worktree now, on any machine, with their values so far. The newest comes first. */
export async function running(project: Project, options: { scope?: string; branch?: string } = {}) {
  const stores = new Map<string, Store>();
  const snapshots: Snapshot[] = [];
  for (const job of unsavedRuns(project).filter(({ state }) => state === 'running')) {
    const address = job.plan.store;
    try {
      if (!stores.has(address)) stores.set(address, await project.stores.connect(project.stores.resolve(address)));
      snapshots.push(await snapshotSoFar(project, stores.get(address)!, job));
    } catch (error) {
      if (!isStoreFailure(error)) throw error;
      // The store only has the list of files from before the job. Without it, their times tell which are the job's.
      stores.set(address, await openOutbox(project));
      snapshots.push(await snapshotSoFar(project, stores.get(address)!, job));
    }
  }
  const scope = options.scope === undefined ? undefined : toText(project.pathOf(options.scope));
  return snapshots
    .filter((snapshot) => scope === undefined || snapshot.scope === scope)
    .filter((snapshot) => options.branch === undefined || snapshot.branch === options.branch);
}
