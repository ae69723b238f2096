import { isOfThisMachine } from '../../base/process-mark';
import { shellQuote } from '../../base/text';
import type { Project } from '../../project/project';
import { briefId } from '../../snapshot/id';
import type { Store } from '../../store/store';
import { deliverRun, sendWaiting } from '../deliver';
import { saveRun } from '../save-run';
import type { Journal } from './journal';
import { dropSnapshots, openOutbox } from './outbox';
import { reopenJob } from './reopen';
import type { RunPlan } from './state';

/** Takes the next step with an abandoned journal: sends its run on, saves it, or clears up after it. */
export async function finishJournal(project: Project, store: Store, journal: Journal, plan: RunPlan): Promise<void> {
  const { outcome, waitingId, cutOffId } = journal.progress;
  const command = plan.command.map(shellQuote).join(' ');
  if (waitingId) {
    await sendWaiting(await openOutbox(project), store, journal);
    project.context.warn(`Sent on ${briefId(waitingId)}, which had waited for the store: ${command}`);
    return;
  }
  if (cutOffId && !outcome) {
    await dropSnapshots(store, [plan.inputsId]);
    journal.remove();
    return;
  }
  const job = await reopenJob(project, store, journal, plan);
  const seconds = Math.max(0, Math.round(job.neighbourhood.lastSign - job.neighbourhood.began) / 1000);
  const ended = { ...job, ending: outcome ?? { exitCode: -1, signal: null, seconds, cutOff: true } };
  const mayWake = !outcome && !isOfThisMachine(journal.job) && !plan.areInputsInOutbox;
  const saved = mayWake ? await saveRun(store, ended) : (await deliverRun(project, async () => store, ended)).saved;
  if (mayWake) journal.note({ cutOffId: saved.id });
  else if (!outcome) await dropSnapshots(store, [plan.inputsId]);
  project.context.warn(
    `Saved ${briefId(saved.id)}, a run that ${outcome ? 'had not been saved' : 'was cut off'}: ${command}`,
  );
}
