import { parentPort } from 'node:worker_threads';
import type { VioError } from '../base/errors';
import type { Reply } from './pool';
import { type TaskName, tasks } from './tasks';

parentPort!.on('message', ({ name, input }: { name: TaskName; input: never }) => {
  // One task a turn of the event loop: the buffers that zstd returned are freed only between turns.
  setImmediate(() => {
    parentPort!.postMessage(attempt(name, input));
  });
});

function attempt(name: TaskName, input: never): Reply {
  try {
    return { output: tasks[name](input) };
  } catch (error) {
    const { message, code, kind, hint } = error as VioError & { code?: string };
    return { error: { message, code, kind, hint } };
  }
}
