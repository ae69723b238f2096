import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { toText } from '../../base/paths';
import { readCode } from '../../code/code';
import { Tracked } from '../../git/tracked';
import type { Project } from '../../project/project';
import { readEntries } from '../../store/read/pages';
import { peekRecord } from '../../store/records';
import type { Store } from '../../store/store';
import { findChanges, type JobState } from '../changes';
import type { Inputs } from '../inputs';
import { Neighbourhood } from '../ownership/neighbourhood';
import type { Journal } from './journal';
import { openOutbox } from './outbox';
import type { RunPlan } from './state';

/** Rebuilds from its journal what the process that started a run knew, and looks at what the run has written so far. */
export async function reopenJob(home: Project, store: Store, journal: Journal, plan: RunPlan) {
  const isHere = plan.rerunOf === undefined;
  // A rerun took place in a scratch clone, which may be gone. An empty folder then stands in for it.
  const root = isHere ? home.repository.root : existsSync(plan.root) ? plan.root : journal.folder;
  const folder = join(root, toText(plan.folder));
  const project = isHere ? home.inFolder(folder) : home.elsewhere(root, folder);
  const tracked = root === journal.folder ? new Tracked() : await project.readTracked();
  const inputs = await readInputs(plan.areInputsInOutbox ? await openOutbox(home) : store, plan);
  const job: JobState = {
    project,
    plan: { ...plan, root, ...(root === journal.folder && { outputs: [NO_OUTPUT], outputPatterns: [] }) },
    journal,
    neighbourhood: Neighbourhood.reopen(project, plan.command, journal.job, journal.lastSign()),
    worktree: project.worktree(tracked, plan.options.follow),
    before: inputs.entries,
  };
  return { ...job, inputs, changes: await findChanges(job) };
}

const NO_OUTPUT = 'lost';

async function readInputs(store: Store, { inputsId, code, problems }: RunPlan): Promise<Inputs> {
  const record = inputsId === undefined ? undefined : await peekRecord(store, inputsId);
  if (!record) return { id: undefined, entries: [], code: { ...code, changed: [], removed: [] }, problems };
  const saved = { ...(await readCode(store, record)), committed: code.committed };
  return { id: inputsId, entries: await readEntries(store, record), code: saved, problems };
}
