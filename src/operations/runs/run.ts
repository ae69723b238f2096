import { hostname } from 'node:os';
import { formatAddress } from '../../../backends/address';
import { toText } from '../../base/paths';
import { count } from '../../base/text';
import type { Code } from '../../code/code';
import { findChanges, type JobState } from '../../job/changes';
import { deliverRun } from '../../job/deliver';
import { recordedEnvironment } from '../../job/environment';
import { execute, type RunObserver } from '../../job/execute';
import { type InputRequest, keepInputs, type Start } from '../../job/inputs';
import { Journal } from '../../job/journal/journal';
import { dropSnapshots, isStoreFailure, openOutbox } from '../../job/journal/outbox';
import { recoverRuns } from '../../job/journal/recover';
import type { RunPlan } from '../../job/journal/state';
import { Outputs } from '../../job/outputs';
import { Neighbourhood } from '../../job/ownership/neighbourhood';
import { outsideSiblingRuns } from '../../job/ownership/siblings';
import type { EndedJob } from '../../job/save-run';
import { freezeSettings } from '../../job/settings';
import { noteSetup } from '../../job/system/system';
import { valueFilesFor } from '../../job/values';
import { moveTo } from '../../project/position';
import type { Project } from '../../project/project';
import { currentCoverage } from '../../save/capture';
import type { CommitOptions } from '../../save/options';
import { type CommitResult, describeSaved } from '../../save/result';
import { without } from '../../snapshot/coverage';
import { byPathMap, entryFinder } from '../../snapshot/entry';
import { newId } from '../../snapshot/id';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Store } from '../../store/store';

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

export interface RunResult extends CommitResult {
  record: SnapshotRecord;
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
    const start = await begin(home, project, request);
    const { before, inputs } = start;
    // Python holds back what it prints to a pipe, and the output is to be live.
    const env = { PYTHONUNBUFFERED: '1', ...process.env, ...repetition?.env, PWD: project.folder };
    const plan: RunPlan = {
      ...planOf(project, options, start),
      ...{ scope, outputs: outputs.paths, outputPatterns: outputs.patterns, areInputsInOutbox: start.isAway },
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
    const ending = await execute(
      command,
      { folder: project.folder, env, log: journal.console, onStart },
      observer,
    ).catch(async (error) => {
      if (!hasStarted) await dropSnapshots(start.store, [inputs.id]);
      throw error;
    });
    neighbourhood.end();
    journal.note({ outcome: ending });

    const inputAt = entryFinder(inputs.entries);
    const atStart = before.entries.map((entry) => inputAt(entry.path) ?? entry);
    const state: JobState = { project, plan, journal, neighbourhood, worktree: before.worktree, before: atStart };
    return await finish(home, start, { ...state, inputs, ending, changes: await findChanges(state) }, outputs);
  } finally {
    clearInterval(heartbeat);
    neighbourhood.end();
    if (hasStarted) journal.release();
    else journal.remove();
  }
}

/** A job must not lose its place in a queue because the store is away, so its inputs then go to the outbox. */
async function begin(
  home: Project,
  project: Project,
  request: InputRequest,
): Promise<Start & { store: Store; isAway: boolean }> {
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

async function finish(
  home: Project,
  start: Start & { store: Store; isAway: boolean },
  job: EndedJob,
  outputs: Outputs,
): Promise<RunResult> {
  const { project, plan, changes } = job;
  const { before } = start;
  // The store may have gone away during a long run, and a folder that is not mounted must not be written into.
  const openStore = async () =>
    !start.isAway && (await start.store.exists()) ? start.store : home.stores.open('write');
  const { saved, store } = await deliverRun(home, openStore, job);
  if (changes.files === changes.after.entries && saved.files.length > 0) changes.after.remember(saved.files);
  moveTo(project, before.worktree, plan.scope, {
    id: saved.id,
    coverage: without(currentCoverage(before), changes.tracked),
  });
  warnOfChanges(job, outputs);

  const links = outputs.links(before.worktree);
  const scans = outputs.areDeclared ? [before, changes.after] : [changes.after];
  const scan = {
    ...changes.after,
    leftOut: [
      ...byPathMap([
        ...scans.flatMap(({ leftOut }) => leftOut),
        ...(outputs.areDeclared ? start.leftOut : []),
      ]).values(),
    ],
    outwardLinks: [...new Set(scans.flatMap(({ outwardLinks }) => outwardLinks))].filter(
      (path) => !links.includes(path),
    ),
  };
  return { ...describeSaved(project, store, scan, saved), record: saved.record };
}

function warnOfChanges({ project, changes }: EndedJob, outputs: Outputs): void {
  const { warn } = project.context;
  for (const name of outputs.unused(
    outputs.patterns.length > 0 ? [...changes.own, ...changes.doubtful] : changes.files,
  )) {
    warn(`The command wrote nothing to --output ${name}. Check where it writes: paths start at the current folder.`);
  }
  for (const { path } of changes.edited) {
    warn(
      `${toText(path)} changed during the run, and its parameters are recorded as they were at the start. If the command writes it, delete it once before the next run.`,
    );
  }
  const [first, ...rest] = outsideSiblingRuns(changes.doubtful, changes.own);
  if (!first) return;
  const files = toText(first.path) + (rest.length > 0 ? ` and ${count(rest.length, 'more file')}` : '');
  warn(
    `Another job may have written ${files}: saved, but not read for values. To settle it, give each job --output PATH.`,
  );
}
