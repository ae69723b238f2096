import { constants } from 'node:os';
import { uniqueName } from '../base/hash';
import { type Display, JobConsole } from './process/console';
import { requireProgram } from './process/find-program';
import { RunningJob } from './process/job';
import { JOB_VARIABLE, type LiveProcess } from './process/processes';
import { startCommand } from './process/start';
import { followWindow } from './process/window';
import { SignalWitness } from './process/witness';

/** How a command's run meets the terminal. */
export interface RunObserver extends Display {
  /** vio's descriptors above 2 that the command is to have too. */
  inherited?: number[];
  /** If this is aborted before the command starts, it does not start. */
  signal?: AbortSignal;
  /** Gives the command an empty stdin in place of this process's. */
  withholdsInput?: boolean;
  /** The command has started. From now on, signals to vio are for `pass`. */
  started(pass: (signal: NodeJS.Signals) => void): void;
  /** The command has been stopped, and vio waits for these processes of it. */
  waiting?(processes: LiveProcess[]): void;
  /** `left` are the job's processes that run on. */
  ended(outcome: Outcome, left: LiveProcess[]): void;
}

export interface ExecuteSettings {
  folder: string;
  env: NodeJS.ProcessEnv;
  /** The file that gets the command's output, as it comes. */
  log: string;
  /** Called once the command has started, with the arguments for `jobProcesses`. */
  onStart?(pid: number, mark: string): void;
}

export interface Outcome {
  exitCode: number;
  signal: string | null;
  seconds: number;
}

/** Runs a command as a shell would, and copies its output to the log and the observer. */
export async function execute(command: string[], settings: ExecuteSettings, observer: RunObserver): Promise<Outcome> {
  const { folder, log } = settings;
  requireProgram(command[0]!, folder, settings.env);
  const mark = uniqueName();
  // A run inside another run belongs to both.
  const marks = `${settings.env[JOB_VARIABLE] ?? ''} ${mark}`.trim();
  const env = { ...settings.env, [JOB_VARIABLE]: marks };

  let job: RunningJob | undefined;
  const output = new JobConsole(log, observer, () => job?.processes() ?? []);
  let stopFollowing: (() => void) | undefined;
  const witness = await SignalWitness.start();
  let outcome: Outcome;
  let left: LiveProcess[];
  try {
    const [stdout, stderr] = await output.open();
    const descriptors = new Map([0, ...(observer.inherited ?? [])].map((number) => [number, number]));
    descriptors.set(1, stdout).set(2, stderr);
    if (observer.withholdsInput) descriptors.delete(0);
    // node-pty leaves vio's end open in every child. A command that held it would hang, not fail, if vio were killed.
    for (const { readEnd, writeEnd } of output.terminals) descriptors.set(readEnd, writeEnd);

    observer.signal?.throwIfAborted();
    const began = performance.now();
    const { pid, ended } = await startCommand(command, { folder, env, descriptors });
    job = new RunningJob(pid, mark, witness);
    observer.started((signal) => void job?.pass(signal));
    stopFollowing = followWindow(output.terminals, () => job?.announceResize());
    settings.onStart?.(pid, mark);

    const { code, signal } = await ended;
    const seconds = Math.round(performance.now() - began) / 1000;
    outcome = { exitCode: code ?? 128 + constants.signals[signal!], signal, seconds };
    left = await job.waitForRest(signal, (awaited) => observer.waiting?.(awaited));
  } finally {
    stopFollowing?.();
    job?.release();
    witness.stop();
    await output.close();
  }
  observer.ended(outcome, left);
  return outcome;
}
