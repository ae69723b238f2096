import { isKind, VioError } from '../src/base/errors';
import {
  type Backend,
  type BackendOptions,
  type Body,
  checkKey,
  type Link,
  type ObjectInfo,
  type Range,
  UploadCut,
} from './backend';
import { isExhausted, retry } from './retry';
import { Watchdog } from './watchdog';

/** Retries end after this many milliseconds if the store has never answered (it may be mistyped), or after Ctrl-C. */
const BRIEFLY = 2000;

/** Adds retries, the abort signal and, for a backend with a link, a time-out on silence. */
export class RetryingBackend implements Backend {
  readonly address: string;
  readonly transact: Backend['transact'];
  private hasSucceeded = false;
  private readonly watchdog: Watchdog | undefined;
  /** The `reject` of each call that an abort ends at once. */
  private readonly abandonable = new Set<(reason: unknown) => void>();

  constructor(
    private readonly inner: Backend,
    private readonly options: Pick<BackendOptions, 'signal' | 'patience'>,
    private readonly link?: Link,
  ) {
    this.address = inner.address;
    this.transact = inner.transact && ((transaction) => this.call(() => inner.transact!(transaction)));
    this.watchdog = link && new Watchdog(link, inner.address, options.patience?.silence);
    if (link) options.signal?.addEventListener('abort', this.interrupt);
  }

  create(): Promise<void> {
    return this.call(() => this.inner.create());
  }

  async put(key: string, body: Body): Promise<void> {
    checkKey(key);
    if (body instanceof Uint8Array) return this.call(() => this.inner.put(key, body));
    let isStarted = false;
    const stream = () => this.relay(body, () => (isStarted = true));
    const attempt = () =>
      this.inner.put(key, stream()).catch((error) => {
        // A backend that keeps the parts of a stream has tried them again by itself, and has given up.
        throw isStarted && isKind(error, 'transient') && !isExhausted(error) ? new UploadCut(error) : error;
      });
    return this.call(attempt, { replayable: () => !isStarted });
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

  discardUnflushed(): void {
    this.inner.discardUnflushed?.();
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
      worthwhile: (elapsed) => replayable() && (elapsed < BRIEFLY || (this.hasAnswered() && !signal?.aborted)),
    });
  }

  private hasAnswered(): boolean {
    return !this.link || this.hasSucceeded || Boolean(this.link.hasAnswered?.());
  }

  private async watched<T>(action: () => Promise<T>): Promise<T> {
    this.watchdog?.beginWaiting();
    try {
      const result = await action();
      this.hasSucceeded = true;
      return result;
    } catch (error) {
      this.hasSucceeded ||= isKind(error, 'missing');
      throw error;
    } finally {
      this.watchdog?.endWaiting();
    }
  }

  /** Passes a stream on. Time spent waiting for its next piece is no silence of the link, and an abort ends the wait. */
  private async *relay(body: AsyncIterable<Uint8Array>, onStart: () => void): AsyncIterable<Uint8Array> {
    onStart();
    const pieces = body[Symbol.asyncIterator]();
    let suspended = false;
    try {
      for (;;) {
        this.options.signal?.throwIfAborted();
        suspended = false;
        this.watchdog?.endWaiting();
        const next = await this.untilAborted(pieces.next()).finally(() => this.watchdog?.beginWaiting());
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
