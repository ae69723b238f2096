import { formatAddress } from '../../../backends/address';
import { isKind } from '../../base/errors';
import type { Project } from '../../project/project';
import { timeOf } from '../../snapshot/id';
import type { Store } from '../../store/store';
import { Journal } from './journal';

/** How long a job that fell silent on another machine may take to wake up, and still find its journal. */
const GRACE_MILLISECONDS = 7 * 86_400_000;

/** Saves the runs whose vio was killed, and sends on those that waited for this store. Failures are only warnings. */
export async function recoverRuns(project: Project, store: Store): Promise<void> {
  const address = formatAddress(project.stores.own());
  for (const journal of Journal.all(project.repository.gitFolder)) {
    const { plan } = journal;
    if (!journal.isAbandoned() || (plan && plan.store !== address)) continue;
    const isInGrace =
      journal.progress.cutOffId &&
      plan &&
      Date.now() - timeOf(journal.progress.cutOffId).getTime() < GRACE_MILLISECONDS;
    if ((isInGrace && !journal.progress.outcome) || !journal.takeOver()) continue;
    try {
      if (plan) await (await import('./finish')).finishJournal(project, store, journal, plan);
      else journal.remove();
    } catch (error) {
      if (isKind(error, 'interrupted')) throw error;
      project.context.warn(`An earlier run is not saved yet: ${(error as Error).message}`);
    } finally {
      journal.release();
    }
  }
}
