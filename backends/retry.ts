import { isKind, VioError } from '../src/base/errors';
import {
  type Backend,
  type BackendOptions,
  type Body,
  checkKey,
  type Link,
  type ObjectInfo,
  type Range,
} from './backend';
import { Watchdog } from './watchdog';

/** With pauses that double from 0.1 s, these outlast an outage of about half a minute. */
const ATTEMPTS = 10;
const LONGEST_PAUSE = 10_000;
/** A store that has never answered is more likely mistyped than busy, and after Ctrl-C nobody wants to wait. */
const BRIEFLY = 2000;

/** Errors that one `retry` has given up on, so that another around it does not start over. */
const final = new WeakSet<VioError>();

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
      if (!isKind(error, 'transient') || final.has(error)) throw error;
      if (attempt >= attempts || worthwhile?.(Date.now() - start) === false) {
        final.add(error);
        throw error;
      }
    }
    await pause(Math.min(LONGEST_PAUSE, 50 * 2 ** attempt) * (0.5 + Math.random() / 2), signal);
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

/** Adds retries, the abort signal and, for a backend with a link, a time-out on silence. */
export class RetryingBackend implements Backend {
  readonly address: string;
  private answered = false;
  private readonly watchdog: Watchdog | undefined;
  private readonly abandonable = new Set<(reason: unknown) => void>();

  constructor(
    private readonly inner: Backend,
    private readonly options: Pick<BackendOptions, 'signal' | 'patience'>,
    private readonly link?: Link,
  ) {
    this.address = inner.address;
    this.watchdog = link && new Watchdog(link, inner.address, options.patience?.silence);
    if (link) options.signal?.addEventListener('abort', this.interrupt);
  }

  create(): Promise<void> {
    return this.call(() => this.inner.create());
  }

  async put(key: string, body: Body): Promise<void> {
    checkKey(key);
    if (body instanceof Uint8Array) return this.call(() => this.inner.put(key, body));
    const stream = { started: false };
    return this.call(() => this.inner.put(key, this.relay(body, stream)), { replayable: () => !stream.started });
  }

  async get(key: string, range?: Range, into?: Buffer): Promise<Buffer> {
    checkKey(key);
    return this.call(() => this.untilAborted(this.inner.get(key, range, into)));
  }

  async stat(key: string): Promise<ObjectInfo | undefined> {
    checkKey(key);
    return this.call(() => this.untilAborted(this.inner.stat(key)));
  }

  async list(folder: string, suffix?: string): Promise<ObjectInfo[]> {
    if (folder) checkKey(folder.endsWith('/') ? folder.slice(0, -1) : `${folder}/`);
    return this.call(() => this.untilAborted(this.inner.list(folder, suffix)));
  }

  async keys(folder: string, suffix?: string): Promise<string[]> {
    if (this.inner.keys) return this.call(() => this.inner.keys!(folder, suffix));
    return (await this.list(folder, suffix)).map(({ key }) => key);
  }

  async delete(key: string): Promise<void> {
    checkKey(key);
    return this.call(() => this.inner.delete(key), { abortable: false });
  }

  flush(): Promise<void> {
    return this.call(() => this.inner.flush(), { abortable: false });
  }

  sweep(before: number): Promise<number> {
    return this.call(() => this.inner.sweep(before));
  }

  locate(key: string): string {
    checkKey(key);
    return this.inner.locate(key);
  }

  close(): Promise<void> {
    this.options.signal?.removeEventListener('abort', this.interrupt);
    return this.inner.close();
  }

  private call<T>(action: () => Promise<T>, { abortable = true, replayable = (): boolean => true } = {}): Promise<T> {
    const { signal, patience } = this.options;
    return retry(this.link ? () => this.watched(action) : action, {
      signal: abortable ? signal : undefined,
      attempts: patience?.attempts,
      worthwhile: (elapsed) =>
        replayable() && (elapsed < BRIEFLY || ((this.answered || !this.link) && !signal?.aborted)),
    });
  }

  private async watched<T>(action: () => Promise<T>): Promise<T> {
    this.watchdog?.countWaiting(1);
    try {
      const result = await action();
      this.answered = true;
      return result;
    } catch (error) {
      this.answered ||= isKind(error, 'missing');
      throw error;
    } finally {
      this.watchdog?.countWaiting(-1);
    }
  }

  private async *relay(body: AsyncIterable<Uint8Array>, stream: { started: boolean }): AsyncIterable<Uint8Array> {
    stream.started = true;
    const pieces = body[Symbol.asyncIterator]();
    let suspended = false;
    try {
      for (;;) {
        this.options.signal?.throwIfAborted();
        suspended = false;
        this.watchdog?.countWaiting(-1);
        const next = await this.untilAborted(pieces.next()).finally(() => this.watchdog?.countWaiting(1));
        if (next.done) return;
        suspended = true;
        yield next.value;
      }
    } finally {
      // A stream that is still working on a piece would keep `return` waiting.
      const returned = pieces.return?.().catch(() => {});
      if (suspended) await returned;
    }
  }

  private untilAborted<T>(promise: Promise<T>): Promise<T> {
    if (!this.link || !this.options.signal) return promise;
    return new Promise((resolve, reject) => {
      this.abandonable.add(reject);
      promise.then(resolve, reject).finally(() => this.abandonable.delete(reject));
    });
  }

  private readonly interrupt = () => {
    for (const abandon of this.abandonable) abandon(this.options.signal?.reason);
    if (this.watchdog?.isWaiting)
      this.link?.cut(new VioError('transient', `A call to ${this.address} was interrupted.`));
  };
}
