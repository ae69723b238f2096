import { formatAddress } from '../../../backends/address';
import { isKind } from '../../base/errors';
import type { Project } from '../../project/project';
import { timeOf } from '../../snapshot/id';
import { peekRecord } from '../../store/records';
import type { Store } from '../../store/store';
import { Journal } from './journal';
import type { RunProgress } from './state';

/** How long a job that fell silent on another machine may take to wake up, and still find its journal. */
const GRACE_MILLISECONDS = 7 * 86_400_000;

/** Saves the runs whose vio was killed, and sends on those that waited for this store. Failures are only warnings. */
export async function recoverRuns(project: Project, store: Store): Promise<void> {
  const address = formatAddress(project.stores.own());
  for (const journal of Journal.all(project.repository.gitFolder)) {
    if (!journal.isAbandoned()) continue;
    const { plan, progress } = journal;
    // A run that waited for another store is done with, once the user has pulled it from the outbox into this one.
    const belongsHere =
      !plan || plan.store === address || (progress.waitingId && (await peekRecord(store, progress.waitingId)));
    if (!belongsHere || mayStillWake(progress) || !journal.takeOver()) continue;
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

function mayStillWake({ cutOffId, outcome }: RunProgress): boolean {
  return cutOffId !== undefined && !outcome && Date.now() - timeOf(cutOffId).getTime() < GRACE_MILLISECONDS;
}
