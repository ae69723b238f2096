import { VioError } from '../src/base/errors';

export interface ObjectInfo {
  key: string;
  size: number;
  /** When it was written, in Unix milliseconds by the store's own clock. */
  time: number;
}

export interface Range {
  offset: number;
  length: number;
}

/** A stream is read once. Each of its pieces is valid only until the next one is asked for: write it or copy it. */
export type Body = Uint8Array | AsyncIterable<Uint8Array>;

/** Changes that become visible all together, and only if every key in `requires` exists at that moment. */
export interface Transaction {
  requires: string[];
  put: [key: string, bytes: Uint8Array][];
  delete: string[];
}

/**
 * Stores bytes under keys, and knows nothing of snapshots. Calls may overlap, and fail with a VioError. A backend may
 * hold writes back until `flush`. It then shows its own writes at once, and other writers' as of its last `flush`.
 */
export interface Backend {
  /** For messages. Never holds a credential. */
  readonly address: string;

  /** Makes the store's folder or branch if there is none. No other call does, so a mistyped address stays an error. */
  create(): Promise<void>;

  /**
   * The object appears whole or not at all, and replaces one of that key. An error of the stream is passed on as is.
   * If the connection is lost in the middle of a stream, this may fail with `UploadCut`.
   */
  put(key: string, body: Body): Promise<void>;

  /**
   * Fails as `missing` without the object. Returns fewer bytes, even none, where the range passes the object's end.
   * The backend may read the range into the buffer `into`, and may still write to that buffer after a failure.
   */
  get(key: string, range?: Range, into?: Buffer): Promise<Buffer>;

  stat(key: string): Promise<ObjectInfo | undefined>;

  /** In any order, the objects at any depth under a folder (`''`, or ending in `/`) whose keys end in `suffix`. */
  list(folder: string, suffix?: string): Promise<ObjectInfo[]>;

  /** The keys that `list` would give, where those alone are quicker to get. */
  keys?(folder: string, suffix?: string): Promise<string[]>;

  /** An absent object is no error. */
  delete(key: string): Promise<void>;

  /** Once it returns, earlier puts and deletes survive a power cut, others see them, and this backend sees others'. */
  flush(): Promise<void>;

  /**
   * Only in a backend whose flush is atomic, as a git push is. Flushes the writes that were held back together with
   * the transaction's. Returns false, and writes nothing, if a required key is gone.
   */
  transact?(transaction: Transaction): Promise<boolean>;

  /** Forgets the writes that were held back, so that a flush after a failed command does not send them. */
  discardUnflushed?(): void;

  /** Clears what interrupted puts left before that time on the store's clock. Returns how many it cleared. */
  sweep(before: number): Promise<number>;

  /** Where other programs can read the object: a path or a URL. */
  locate(key: string): string;

  /** Drops what was not flushed. */
  close(): Promise<void>;
}

/** A backend's connection to the far side, as the retries and the watchdog see it. */
export interface Link {
  /** Opening it may ask for a password on the terminal, which looks like silence. */
  readonly mayPrompt: boolean;
  /** How many milliseconds of silence are normal, if the usual limits do not apply. */
  readonly silenceLimit?: number;
  /** Whether the server has answered at all, if only to say that it is busy. */
  hasAnswered?(): boolean;
  /** Zero until the far side is first heard, then a number that changes with every sign of life. */
  progress(): number;
  /** Fails the calls under way with this error. The next call connects again. */
  cut(error: Error): void;
}

export interface RemoteBackend extends Backend {
  readonly link: Link;
}

export interface BackendOptions {
  /** A folder for this store's local working files. It may be deleted between commands, and is shared by processes. */
  cacheFolder: string;
  /** Aborts calls under way, which then fail with the signal's reason. `delete`, `flush` and `close` still work. */
  signal?: AbortSignal;
  /** Shows the user a line that ssh printed while it logged in, such as a banner or a link to open. */
  showLoginMessage?(line: string): void;
  s3?: { endpoint?: string; region?: string; profile?: string; storageClass?: string; sse?: string; kmsKeyId?: string };
  git?: { branch?: string };
  ssh?: { command?: string; remoteVio?: string };
  /** How often a call is tried, and for how many milliseconds the far side may be silent. */
  patience?: { attempts?: number; silence?: number };
}

/** A put lost its connection after it had begun to read its stream. Only the caller can make that stream again. */
export class UploadCut extends VioError {
  constructor(cause: VioError) {
    super('transient', cause.message, { hint: cause.hint, cause });
  }
}

/** Keys are short, portable and relative: no part of one is empty or starts with a dot. */
export function isKey(key: string): boolean {
  return key.length <= 512 && /^[\w-][\w.-]*(\/[\w-][\w.-]*)*$/.test(key);
}

export function checkKey(key: string): void {
  if (!isKey(key)) throw new VioError('failed', `${JSON.stringify(key)} is not a key of a store.`);
}

export function piecesOf(body: Body): Iterable<Uint8Array> | AsyncIterable<Uint8Array> {
  return body instanceof Uint8Array ? [body] : body;
}

export function missingObject(key: string, address: string): VioError {
  return new VioError('missing', `${key} is missing from the store ${address}.`);
}

export function closedStore(address: string): VioError {
  return new VioError('failed', `The store ${address} was closed.`);
}
