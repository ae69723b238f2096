import type { Project } from '../project/project';
import type { Store } from '../store/store';
import { type InputRequest, keepInputs, type Start } from './inputs';
import { isStoreFailure, openOutbox } from './journal/outbox';
import { recoverRuns } from './journal/recover';

/** The inputs, and the store that holds them. */
export interface Begun extends Start {
  store: Store;
  /** The run's own store could not be used, so `store` is the outbox. */
  isAway: boolean;
}

/** A job must not lose its place in a queue because the store is away, so its inputs then go to the outbox. */
export async function beginRun(home: Project, project: Project, request: InputRequest): Promise<Begun> {
  let failure: Error;
  try {
    const store = await home.stores.open('write');
    await recoverRuns(home, store);
    return { ...(await keepInputs(project, store, request)), store, isAway: false };
  } catch (error) {
    if (!isStoreFailure(error)) throw error;
    failure = error;
  }
  // If the store was not to blame, this fails in the same way.
  const store = await openOutbox(home);
  const start = await keepInputs(project, store, request);
  home.context.warn(`${failure.message} The command runs all the same, and its run will wait in git's folder.`);
  return { ...start, store, isAway: true };
}
