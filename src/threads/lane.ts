import type { Worker } from 'node:worker_threads';
import { type ErrorKind, VioError } from '../base/errors';
import type { TaskName } from './tasks';

export interface Reply {
  output?: unknown;
  error?: { message: string; code?: string; kind?: ErrorKind; hint?: string };
}

/** A call of a task, and where its result goes. */
export interface Call {
  name: TaskName;
  input: unknown;
  resolve(output: unknown): void;
  reject(error: unknown): void;
}

/** A worker thread, and the calls that it has been given. It keeps the process alive only while it has some. */
export class Lane {
  /** A worker answers in the order in which it was asked. */
  readonly calls: Call[] = [];
  state: 'starting' | 'ready' | 'failed' = 'starting';
  private readonly worker: Worker;

  /** `onChange` is called when the state changes, and after each answer. */
  constructor(onChange: () => void) {
    const { Worker } = process.getBuiltinModule('node:worker_threads');
    this.worker = new Worker(require.resolve('#worker'), {
      resourceLimits: { maxYoungGenerationSizeMb: 8 },
      trackUnmanagedFds: false,
      // Not piped to ours: they print nothing, and from ten pipes on, Node warns of a leak.
      stdout: true,
      stderr: true,
    });
    this.worker.on('message', (message: Reply | 'ready') => {
      if (message === 'ready') this.state = 'ready';
      else this.settle(message);
      onChange();
    });
    this.worker.on('error', ({ message }) => {
      this.state = 'failed';
      const error = new VioError('failed', `A thread failed: ${message}`, { hint: 'Try again with VIO_THREADS=1.' });
      for (const call of this.calls.splice(0)) call.reject(error);
      onChange();
    });
    this.worker.unref();
  }

  give(call: Call): void {
    this.calls.push(call);
    this.worker.ref();
    this.worker.postMessage({ name: call.name, input: call.input });
  }

  stop(): void {
    void this.worker.terminate();
  }

  private settle({ output, error }: Reply): void {
    // Node may deliver a thread's last answer after the news of its failure.
    const call = this.calls.shift();
    if (!call) return;
    if (this.calls.length === 0) this.worker.unref();
    if (!error) call.resolve(output);
    else if (error.kind) call.reject(new VioError(error.kind, error.message, error));
    else call.reject(Object.assign(new Error(error.message), { code: error.code }));
  }
}
