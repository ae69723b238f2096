import { parentPort } from 'node:worker_threads';
import type { VioError } from '../base/errors';
import type { Reply } from './lane';
import { type TaskName, tasks } from './tasks';

const waiting: { name: TaskName; input: never }[] = [];

parentPort!.on('message', (call) => {
  if (waiting.push(call) === 1) setImmediate(runNext);
});
parentPort!.postMessage('ready');

/** One task a turn of the event loop: the buffers that zstd returned are freed only between turns. */
function runNext(): void {
  const { name, input } = waiting.shift()!;
  parentPort!.postMessage(attempt(name, input));
  if (waiting.length > 0) setImmediate(runNext);
}

function attempt(name: TaskName, input: never): Reply {
  try {
    return { output: tasks[name](input) };
  } catch (error) {
    const { message, code, kind, hint } = error as VioError & { code?: string };
    return { error: { message, code, kind, hint } };
  }
}
