import { availableParallelism } from 'node:os';
import type { Worker } from 'node:worker_threads';
import { breathe } from '../base/concurrency';
import { codeOf, type ErrorKind, VioError } from '../base/errors';
import { KiB, MiB } from '../base/limits';
import { dropSlabs } from './slabs';
import { type TaskName, type Tasks, tasks } from './tasks';

export interface Reply {
  output?: unknown;
  error?: { message: string; code?: string; kind?: ErrorKind; hint?: string };
}

interface Lane {
  worker: Worker;
  isRunning: boolean;
  /** A worker answers in the order in which it was asked. */
  waiting: ((reply: Reply) => void)[];
}

/** Opening a file costs about as much as hashing and compressing this many bytes. */
const BYTES_A_FILE = 16 * KiB;
/** A thread takes as long to start as this much work does. */
const BYTES_A_THREAD = 16 * MiB;
const NAMES_A_THREAD = 10_000;
const SHORT_TASKS_A_LANE = 4;
const MOST_THREADS = 16;
const IDLE_MILLISECONDS = 2000;

let lanes: Lane[] = [];
let allowed: number | undefined;
let idle: NodeJS.Timeout | undefined;

/** Starts as many threads as a job of this size is worth: none for a small one. */
export function expectWork(bytes: number, files: number): void {
  const wanted = Math.min(allowedThreads(), Math.floor((bytes + files * BYTES_A_FILE) / BYTES_A_THREAD));
  if (wanted > 1) startLanes(wanted);
}

/** The same for looking at this many names, of which the main thread does its share. */
export function expectWalk(names: number): void {
  startLanes(Math.min(allowedThreads() - 1, Math.floor(names / NAMES_A_THREAD)));
}

/** Whether a short task would be taken up before long. If not, it is better done on this thread. */
export function hasFreeThread(): boolean {
  return lanes.some(({ isRunning, waiting }) => isRunning && waiting.length < SHORT_TASKS_A_LANE);
}

/** How many tasks to keep under way so that no thread waits. */
export function pipelineDepth(): number {
  return lanes.length + (lanes.length > 0 ? 2 : 1);
}

export async function runTask<Name extends TaskName>(
  name: Name,
  input: Parameters<Tasks[Name]>[0],
): Promise<ReturnType<Tasks[Name]>> {
  type Output = ReturnType<Tasks[Name]>;
  if (lanes.length === 0) {
    await breathe();
    return tasks[name](input as never) as Output;
  }
  const lane = lanes.reduce((best, other) => (loadOf(other) < loadOf(best) ? other : best));
  const { output, error } = await new Promise<Reply>((resolve) => {
    lane.waiting.push(resolve);
    lane.worker.ref();
    lane.worker.postMessage({ name, input });
  });
  if (error?.kind) throw new VioError(error.kind, error.message, error);
  if (error) throw Object.assign(new Error(error.message), { code: error.code });
  return output as Output;
}

/** A thread that is still starting counts as somewhat busy. */
function loadOf({ isRunning, waiting }: Lane): number {
  return waiting.length + (isRunning ? 0 : SHORT_TASKS_A_LANE);
}

function allowedThreads(): number {
  allowed ??= Number(process.env.VIO_THREADS) || Math.min(availableParallelism(), MOST_THREADS);
  return allowed;
}

function startLanes(wanted: number): void {
  try {
    while (lanes.length < wanted) lanes.push(startLane());
  } catch (error) {
    // A login node may allow a user few threads. The work gets done without more.
    if (codeOf(error) !== 'ERR_WORKER_INIT_FAILED') throw error;
    allowed = lanes.length;
  }
  stopWhenIdle();
}

function startLane(): Lane {
  const { Worker } = process.getBuiltinModule('node:worker_threads');
  const worker = new Worker(require.resolve('#worker'), {
    resourceLimits: { maxYoungGenerationSizeMb: 8 },
    trackUnmanagedFds: false,
    // Not piped to ours: they print nothing, and from ten pipes on, Node warns of a leak.
    stdout: true,
    stderr: true,
  });
  const lane: Lane = { worker, isRunning: false, waiting: [] };
  worker.on('online', () => (lane.isRunning = true));
  worker.on('message', (reply: Reply) => {
    lane.waiting.shift()!(reply);
    if (lane.waiting.length > 0) return;
    worker.unref();
    stopWhenIdle();
  });
  worker.on('error', ({ message }) => {
    lanes = lanes.filter((other) => other !== lane);
    const hint = 'Try again with VIO_THREADS=1.';
    for (const settle of lane.waiting.splice(0)) {
      settle({ error: { kind: 'failed', message: `A thread failed: ${message}`, hint } });
    }
  });
  worker.unref();
  return lane;
}

/** Gives the memory back in a process that lives on, as `vio run` and `vio sync --watch` do. */
function stopWhenIdle(): void {
  clearTimeout(idle);
  if (lanes.length === 0) return;
  idle = setTimeout(() => {
    if (lanes.some((lane) => lane.waiting.length > 0)) return;
    for (const { worker } of lanes.splice(0)) void worker.terminate();
    dropSlabs();
  }, IDLE_MILLISECONDS).unref();
}
