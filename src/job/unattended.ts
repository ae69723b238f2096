import type { RunObserver } from './execute';

export interface UnattendedOptions {
  /** Gets the command's output as it comes. The command is held up until a promise that this returns resolves. */
  onOutput?(bytes: Buffer, stream: 'stdout' | 'stderr'): Promise<void> | void;
  /** Before the command starts, this cancels the run. Afterwards it sends SIGTERM, and the run is still saved. */
  signal?: AbortSignal;
}

/** Calls `run` with an observer that keeps a command away from the terminal, and the signal for vio's own work. */
export async function unattended<T>(
  { onOutput, signal }: UnattendedOptions,
  warn: (message: string) => void,
  run: (observer: RunObserver, ownSignal: AbortSignal) => Promise<T>,
): Promise<T> {
  signal?.throwIfAborted();
  const beforeStart = new AbortController();
  let stop = () => beforeStart.abort(signal?.reason);
  const onAbort = () => stop();
  const observer = {
    signal: beforeStart.signal,
    withholdsInput: true,
    async show(bytes: Buffer, stream: 'stdout' | 'stderr') {
      try {
        await onOutput?.(bytes, stream);
      } catch (error) {
        // A fault in the caller's display must not cost the run.
        warn(`onOutput failed: ${(error as Error).message}`);
      }
    },
    started(pass: (name: NodeJS.Signals) => void) {
      stop = () => pass('SIGTERM');
      if (signal?.aborted) stop();
    },
    ended(_: unknown, left: unknown[]) {
      stop = () => {};
      if (left.length > 0) warn('The command left processes running. Anything written later is not saved.');
    },
  };
  signal?.addEventListener('abort', onAbort);
  try {
    return await run(observer, beforeStart.signal);
  } finally {
    signal?.removeEventListener('abort', onAbort);
  }
}
