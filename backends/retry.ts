import type { Context } from '../src/base/context';
import { isKind, type VioError } from '../src/base/errors';
import { UploadCut } from './backend';

/** With pauses that double from 0.1 s, these outlast an outage of about half a minute. */
const ATTEMPTS = 10;
const LONGEST_PAUSE = 10_000;
const UPLOAD_ATTEMPTS = 5;

/** Errors that one `retry` has given up on, so that another around it does not start over. */
const exhausted = new WeakSet<VioError>();

export interface RetryOptions {
  signal?: AbortSignal;
  attempts?: number;
  /** Asked after each failure, with the milliseconds since the first attempt began. */
  worthwhile?: (elapsed: number) => boolean;
}

/** Repeats an action that fails as `transient`. */
export async function retry<T>(action: () => Promise<T>, options: RetryOptions = {}): Promise<T> {
  const { signal, attempts = ATTEMPTS, worthwhile } = options;
  const start = Date.now();
  for (let attempt = 1; ; attempt++) {
    signal?.throwIfAborted();
    try {
      return await action();
    } catch (error) {
      signal?.throwIfAborted();
      if (!isKind(error, 'transient') || exhausted.has(error)) throw error;
      if (attempt >= attempts || worthwhile?.(Date.now() - start) === false) {
        exhausted.add(error);
        throw error;
      }
    }
    await pause(Math.min(LONGEST_PAUSE, 50 * 2 ** attempt) * (0.5 + Math.random() / 2), signal);
  }
}

/** Whether `retry` has given up on this error. */
export function isExhausted(error: VioError): boolean {
  return exhausted.has(error);
}

/** Runs an action that uploads a stream, and runs it again from its start if the upload is cut. */
export async function restartIfCut<T>(context: Context, action: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    try {
      return await action();
    } catch (error) {
      if (!(error instanceof UploadCut) || attempt === UPLOAD_ATTEMPTS || context.signal?.aborted) throw error;
      context.warn(`${error.message} Starting that upload again.`);
    }
  }
}

function pause(milliseconds: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    const wake = () => {
      clearTimeout(timer);
      signal?.removeEventListener('abort', wake);
      resolve();
    };
    const timer = setTimeout(wake, milliseconds);
    signal?.addEventListener('abort', wake);
  });
}
