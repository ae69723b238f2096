import { MiB } from '../../base/limits';
import type { Project } from '../../project/project';
import { commonFields } from '../../save/options';
import { countFiles, totalSize } from '../../snapshot/entry';
import { timeOf } from '../../snapshot/id';
import type { Snapshot } from '../../snapshot/snapshot';
import type { Store } from '../../store/store';
import { type DiskEntry, diskContent } from '../../worktree/disk-entry';
import { runFields } from '../save-run';
import { runValues } from '../values';
import { reopenJob } from './reopen';
import type { UnsavedRun } from './unsaved';

/** Enough of a console's end for its latest values. */
const CONSOLE_BYTES = 4 * MiB;

/** A running job as a record would show it now. Its `time` is its start, and its exit code is -1. */
export async function snapshotSoFar(home: Project, store: Store, { journal, plan }: UnsavedRun): Promise<Snapshot> {
  // Files that are half written are no reason for a warning.
  const job = await reopenJob(home.withoutWarnings(), store, journal, plan);
  const { own } = job.changes;
  const open = (entry: unknown) => diskContent(entry as DiskEntry);
  const values = await runValues(job, job.changes, { own, open, consoleBytes: CONSOLE_BYTES });
  const began = timeOf(plan.id);
  const seconds = Math.max(0, Date.now() - began.getTime()) / 1000;
  return {
    id: plan.id,
    commit: plan.code.commit,
    time: began.toISOString(),
    ...commonFields(home, plan.options, plan.scope),
    parents: plan.parent ? [plan.parent] : [],
    author: plan.author,
    host: plan.host,
    kind: 'run',
    branch: plan.options.branch ?? plan.code.branch,
    dirty: plan.code.dirty,
    files: countFiles(own),
    bytes: totalSize(own),
    tags: [],
    problems: [],
    ...values,
    run: { ...runFields(job), exitCode: -1, signal: null, seconds, running: true },
  };
}
