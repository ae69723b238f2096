import type { Project } from '../project/project';
import type { Saved } from '../save/save';
import type { Store } from '../store/store';
import type { Journal } from './journal/journal';
import { dropSnapshots, isStoreFailure, openOutbox, sendOn } from './journal/outbox';
import { type EndedJob, saveRun } from './save-run';

export interface Delivery {
  saved: Saved;
  /** Where the snapshot is now: the run's store, or the outbox. */
  store: Store;
}

/**
 * Saves a run in its store and removes its journal. If the store is away or full, the run goes to the outbox, and the
 * journal stays until a later command has sent it on. `home` is the project whose git folder has both.
 */
export async function deliverRun(home: Project, openStore: () => Promise<Store>, job: EndedJob): Promise<Delivery> {
  const { journal, plan } = job;
  let failure: Error | undefined;
  if (!plan.areInputsInOutbox) {
    try {
      const store = await openStore();
      const saved = await saveRun(store, job);
      await dropSnapshots(store, [journal.progress.cutOffId]);
      journal.remove();
      return { saved, store };
    } catch (error) {
      if (!isStoreFailure(error)) throw error;
      failure = error;
    }
  }
  const outbox = await openOutbox(home);
  const saved = await saveRun(outbox, job, !plan.areInputsInOutbox).catch((error) => {
    home.context.warn("The run's journal is kept in git's folder. The next `vio commit` or `vio run` saves the run.");
    throw failure ?? error;
  });
  journal.note({ waitingId: saved.id });
  try {
    if (failure) throw failure;
    const store = await openStore();
    await sendWaiting(outbox, store, journal);
    return { saved, store };
  } catch (error) {
    if (!isStoreFailure(error)) throw error;
    home.context.warn(`${error.message} The run is kept in git's folder, and the next command that saves sends it on.`);
    return { saved, store: outbox };
  }
}

/** Sends on the snapshot that a journal says is waiting, and clears up after it. */
export async function sendWaiting(outbox: Store, store: Store, journal: Journal): Promise<void> {
  const { waitingId, cutOffId } = journal.progress;
  const { inputsId, areInputsInOutbox } = journal.plan ?? {};
  await sendOn(outbox, store, waitingId!);
  await dropSnapshots(store, [areInputsInOutbox ? undefined : inputsId, cutOffId]);
  journal.remove();
  await dropSnapshots(outbox, [waitingId, areInputsInOutbox ? inputsId : undefined], true);
}
