import type { Project } from '../../project/project';
import { timeOf } from '../../snapshot/id';
import { Journal } from './journal';
import type { RunPlan } from './state';

/** A run that is not in its store yet. */
export interface UnsavedRun {
  journal: Journal;
  plan: RunPlan;
  /** A run that is `waiting` has ended, but its store was away or full. Of one that is `cut off`, vio was killed. */
  state: 'running' | 'waiting' | 'cut off';
}

/** Newest first. This reads only the journals, so it is cheap. */
export function unsavedRuns(project: Project): UnsavedRun[] {
  const journals = project.hasRepository ? Journal.all(project.repository.gitFolder) : [];
  const runs = journals.flatMap((journal): UnsavedRun | [] => {
    const { plan, progress } = journal;
    if (!plan) return [];
    if (!journal.isAbandoned()) return { journal, plan, state: 'running' };
    return progress.cutOffId && !progress.outcome
      ? []
      : { journal, plan, state: progress.outcome ? 'waiting' : 'cut off' };
  });
  return runs.sort((a, b) => timeOf(b.plan.id).getTime() - timeOf(a.plan.id).getTime());
}
