import { isatty } from 'node:tty';
import {
  type BackendOptions,
  type Body,
  closedStore,
  isKey,
  type Link,
  type ObjectInfo,
  type Range,
  type RemoteBackend,
} from '../backend';
import type { PipeProgram } from '../pipe';
import { type Answer, Connection } from './connection';
import { decode, isCount, MOST_OPEN_PUTS, type Request, violation } from './protocol';
import { remoteVio } from './remote-vio';

/** The most bytes accepted for a whole object or a listing, so that a faulty server cannot fill the memory. */
const LARGEST_ANSWER = 2 ** 31;

/** A store on another machine, served by `vio serve --stdio` over one ssh connection. */
export class SshBackend implements RemoteBackend {
  readonly link: Link = {
    mayPrompt: isatty(0) || isatty(2),
    progress: () => this.signsOfLife,
    cut: (error) => this.connection?.end(error),
  };
  private readonly program: PipeProgram;
  private connection?: Connection;
  private signsOfLife = 0;
  private closed = false;
  private openPuts = 0;
  private readonly waitingPuts: (() => void)[] = [];

  constructor(
    readonly address: string,
    options: BackendOptions,
  ) {
    this.program = remoteVio(address, options);
  }

  async create(): Promise<void> {
    await this.call({ call: 'create' });
  }

  async put(key: string, body: Body): Promise<void> {
    if (++this.openPuts > MOST_OPEN_PUTS) await new Promise<void>((resolve) => this.waitingPuts.push(resolve));
    try {
      await this.call({ call: 'put', key }, 0, body);
    } finally {
      this.openPuts--;
      this.waitingPuts.shift()?.();
    }
  }

  async get(key: string, range?: Range): Promise<Buffer> {
    const { data } = await this.call({ call: 'get', key, range }, range?.length ?? LARGEST_ANSWER);
    return data.length === 1 ? data[0]! : Buffer.concat(data);
  }

  async stat(key: string): Promise<ObjectInfo | undefined> {
    const { result } = await this.call({ call: 'stat', key });
    return result === undefined ? undefined : objectInfo(result);
  }

  async list(folder: string, suffix = ''): Promise<ObjectInfo[]> {
    const { data } = await this.call({ call: 'list', folder, suffix }, LARGEST_ANSWER);
    return data.flatMap((payload) => {
      const { objects } = decode(payload);
      if (!Array.isArray(objects)) throw violation('a listing that is not a list');
      return objects.map(objectInfo);
    });
  }

  async delete(key: string): Promise<void> {
    await this.call({ call: 'delete', key });
  }

  /** The server answers a put or a delete only once it is durable. */
  async flush(): Promise<void> {}

  async sweep(before: number): Promise<number> {
    // JSON has no Infinity.
    const { result } = await this.call({ call: 'sweep', before: Math.max(0, Math.min(before, Number.MAX_VALUE)) });
    if (!isCount(result)) throw violation('a count that is not a number');
    return result;
  }

  locate(key: string): string {
    return `${this.address.replace(/\/$/, '')}/${key}`;
  }

  async close(): Promise<void> {
    this.closed = true;
    this.connection?.end(closedStore(this.address));
  }

  private async call(request: Request, allowance?: number, body?: Body): Promise<Answer> {
    if (this.closed) throw closedStore(this.address);
    if (!this.connection || this.connection.ended)
      this.connection = new Connection(this.program, () => this.signsOfLife++);
    return this.connection.call(request, allowance, body);
  }
}

function objectInfo(value: unknown): ObjectInfo {
  const { key, size, time } = (value ?? {}) as Record<string, unknown>;
  if (typeof key === 'string' && isKey(key) && isCount(size) && typeof time === 'number') return { key, size, time };
  throw violation('a description of an object that is not understood');
}
