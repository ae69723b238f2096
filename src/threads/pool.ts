// Runs tasks on all cores. The main thread is one of the threads: it takes a task whenever the workers have enough. That
// saves the memory of one more worker, and compiling the same code once more.
import { availableParallelism } from 'node:os';
import { codeOf } from '../base/errors';
import { KiB, MiB } from '../base/limits';
import { type Call, Lane } from './lane';
import { dropSlabs } from './slabs';
import { type TaskName, type Tasks, tasks } from './tasks';

/** Opening a file costs about as much as hashing and compressing this many bytes. */
const BYTES_A_FILE = 16 * KiB;
/** A thread takes as long to start as this much work does. */
const BYTES_A_THREAD = 16 * MiB;
const NAMES_A_THREAD = 10_000;
/** Enough that a worker does not run dry while the main thread is busy with a task of its own. */
const CALLS_A_LANE = 3;
const MOST_THREADS = 16;
const IDLE_MILLISECONDS = 2000;

let lanes: Lane[] = [];
/** The calls that no thread has taken yet, the oldest first. */
const queue: Call[] = [];
let hasOwnTurn = false;
let allowed: number | undefined;
let idle: NodeJS.Timeout | undefined;
let onAllReady: (() => void) | undefined;

/** Starts as many threads as a job of this size is worth: none for a small one. */
export function expectWork(bytes: number, files: number): void {
  startLanes(Math.floor((bytes + files * BYTES_A_FILE) / BYTES_A_THREAD) - 1);
}

/** The same for looking at this many names. */
export function expectWalk(names: number): void {
  startLanes(Math.floor(names / NAMES_A_THREAD));
}

/** Calls `listener` once, when as many workers as are allowed have started. */
export function whenAllThreadsAreReady(listener: () => void): void {
  onAllReady = listener;
}

/** Whether a worker would take a task at once. */
export function hasFreeThread(): boolean {
  return freeLane() !== undefined;
}

/** How many tasks to keep under way so that no thread waits. */
export function pipelineDepth(): number {
  return lanes.length > 0 ? lanes.length + CALLS_A_LANE : 1;
}

export function runTask<Name extends TaskName>(
  name: Name,
  input: Parameters<Tasks[Name]>[0],
): Promise<ReturnType<Tasks[Name]>> {
  return new Promise((resolve, reject) => {
    queue.push({ name, input, resolve, reject });
    dispatch();
  });
}

function dispatch(): void {
  for (let lane = freeLane(); lane && queue.length > 0; lane = freeLane()) lane.give(queue.shift()!);
  if (queue.length === 0 || hasOwnTurn) return;
  hasOwnTurn = true;
  setImmediate(takeOwnTurn);
}

/** One task a turn of the event loop, so that answers, signals and timers are seen to in between. */
function takeOwnTurn(): void {
  hasOwnTurn = false;
  const call = queue.shift();
  try {
    call?.resolve(tasks[call.name](call.input as never));
  } catch (error) {
    call?.reject(error);
  }
  dispatch();
}

/** The worker with the least to do, unless it has enough. */
function freeLane(): Lane | undefined {
  let best: Lane | undefined;
  for (const lane of lanes) {
    if (lane.state === 'ready' && lane.calls.length < (best?.calls.length ?? CALLS_A_LANE)) best = lane;
  }
  return best;
}

function allowedLanes(): number {
  allowed ??= (Number(process.env.VIO_THREADS) || Math.min(availableParallelism(), MOST_THREADS)) - 1;
  return allowed;
}

function startLanes(wanted: number): void {
  try {
    while (lanes.length < Math.min(wanted, allowedLanes())) lanes.push(new Lane(onLaneChange));
  } catch (error) {
    // A login node may allow a user few threads. The work gets done without more.
    if (codeOf(error) !== 'ERR_WORKER_INIT_FAILED') throw error;
    allowed = lanes.length;
  }
  stopWhenIdle();
}

function onLaneChange(): void {
  lanes = lanes.filter(({ state }) => state !== 'failed');
  dispatch();
  if (isIdle()) stopWhenIdle();
  if (onAllReady && lanes.filter(({ state }) => state === 'ready').length === allowedLanes()) {
    onAllReady();
    onAllReady = undefined;
  }
}

function isIdle(): boolean {
  return lanes.every(({ calls }) => calls.length === 0);
}

/** Gives the memory back in a process that lives on, as `vio run` and `vio sync --watch` do. */
function stopWhenIdle(): void {
  clearTimeout(idle);
  if (lanes.length === 0) return;
  idle = setTimeout(() => {
    if (!isIdle()) return;
    for (const lane of lanes.splice(0)) lane.stop();
    dropSlabs();
  }, IDLE_MILLISECONDS).unref();
}
