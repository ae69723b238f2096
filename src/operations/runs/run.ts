import { hostname } from 'node:os';
import { formatAddress } from '../../../backends/address';
import type { Code } from '../../code/code';
import { beginRun } from '../../job/begin-run';
import { findChanges, type JobState } from '../../job/changes';
import { recordedEnvironment } from '../../job/environment';
import { execute, type RunObserver } from '../../job/execute';
import { finishRun } from '../../job/finish-run';
import type { Start } from '../../job/inputs';
import { Journal } from '../../job/journal/journal';
import { dropSnapshots } from '../../job/journal/outbox';
import type { RunPlan } from '../../job/journal/state';
import { Outputs } from '../../job/outputs';
import { Neighbourhood } from '../../job/ownership/neighbourhood';
import { freezeSettings } from '../../job/settings';
import { noteSetup } from '../../job/system/system';
import { valueFilesFor } from '../../job/values';
import type { Project } from '../../project/project';
import type { CommitOptions } from '../../save/options';
import { entryFinder } from '../../snapshot/entry';
import { newId } from '../../snapshot/id';

export interface RunOptions extends Omit<CommitOptions, 'paths' | 'onto'> {
  command: string[];
  /** What this job writes, where several share the worktree: paths, or globs of which it makes some matches. */
  outputs?: string[];
  /** Outputs of other jobs that are this one's inputs. */
  inputs?: string[];
}

/** Only for a rerun, which takes place in a scratch clone. */
export interface Repetition {
  /** The user's own project, which has the store and keeps the journal. */
  home: Project;
  of: string;
  env: Record<string, string>;
  /** The original's. */
  code: Code;
}

/** Saves the inputs, runs the command, and saves what it did. A journal sees to it that the run is never lost. */
export async function run(project: Project, options: RunOptions, observer: RunObserver, repetition?: Repetition) {
  const home = repetition?.home ?? project;
  const { command } = options;
  const scope = options.scope === undefined ? '' : project.pathOf(options.scope);
  const outputs = Outputs.fromArguments(project, options.outputs, scope);
  const journal = Journal.create(home.repository.gitFolder);
  const neighbourhood = Neighbourhood.join(project, command, {
    job: journal.job,
    outputs: outputs.paths,
    console: journal.console,
  });
  const heartbeat = setInterval(() => journal.beat(), 60_000).unref();
  let hasStarted = false;
  try {
    const request = { ...options, scope, outputs, wanted: options.inputs, neighbourhood, code: repetition?.code };
    const start = await beginRun(home, project, request);
    const { before, inputs } = start;
    // Python holds back what it prints to a pipe, and the output is to be live.
    const env = { PYTHONUNBUFFERED: '1', ...process.env, ...repetition?.env, PWD: project.folder };
    const plan: RunPlan = {
      ...planOf(project, options, start),
      scope,
      outputs: outputs.paths,
      outputPatterns: outputs.patterns,
      areInputsInOutbox: start.isAway,
      store: formatAddress(home.stores.own()),
      env: recordedEnvironment(project.config, env),
      system: noteSetup(journal, command, project.folder, env),
      parent: repetition?.of ?? before.position?.id,
      rerunOf: repetition?.of,
    };
    await freezeSettings(journal, plan, valueFilesFor(project, plan, outputs.paths), before.worktree, inputs.entries);
    journal.write('plan', plan);

    neighbourhood.begin();
    const onStart = (pid: number, mark: string) => {
      hasStarted = true;
      journal.note({ pid });
      neighbourhood.watch(pid, mark);
    };
    const settings = { folder: project.folder, env, log: journal.console, onStart };
    const ending = await execute(command, settings, observer).catch(async (error) => {
      if (!hasStarted) await dropSnapshots(start.store, [inputs.id]);
      throw error;
    });
    neighbourhood.end();
    journal.note({ outcome: ending });

    const inputAt = entryFinder(inputs.entries);
    const atStart = before.entries.map((entry) => inputAt(entry.path) ?? entry);
    const state: JobState = { project, plan, journal, neighbourhood, worktree: before.worktree, before: atStart };
    return await finishRun(home, start, { ...state, inputs, ending, changes: await findChanges(state) }, outputs);
  } finally {
    clearInterval(heartbeat);
    neighbourhood.end();
    if (hasStarted) journal.release();
    else journal.remove();
  }
}

function planOf(project: Project, options: RunOptions, { before, inputs }: Start) {
  const { command, message, meta, full, branch, follow, exclude, metrics, params } = options;
  const { changed, removed, ...code } = inputs.code;
  return {
    id: newId(code.commit),
    command,
    options: { message, meta, full, branch, follow, exclude, metrics, params },
    author: project.author,
    host: hostname(),
    root: project.repository.root,
    folder: project.pathOf('.'),
    code,
    coverage: before.position?.coverage ?? {},
    inputsId: inputs.id,
    problems: [...before.unreadable, ...inputs.problems.filter(({ kind }) => kind !== 'vanished')],
  };
}
