import { later } from '../../src/base/concurrency';
import { Pipe, type PipeProgram } from '../pipe';
import {
  encodePacket,
  type Field,
  NotAPacket,
  type Packet,
  REPLY,
  REQUEST,
  readPackets,
  STATUS,
  VERSION,
  violation,
} from './packets';

/** The server refused one request. The connection goes on. */
export class Refusal extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** What the server's program has printed so far, which may say more than the message. */
    readonly stderr: () => string,
  ) {
    super(message);
  }
}

/** For `catch`: turns a refusal with that status, or with any if none is given, into undefined. */
export function ignoreRefusal(status?: number): (error: unknown) => undefined {
  return (error) => {
    if (error instanceof Refusal && (status === undefined || error.status === status)) return undefined;
    throw error;
  };
}

interface Waiting {
  resolve(packet: Packet): void;
  reject(error: unknown): void;
}

/** Requests have ids from 1. The server's first packet has none, and waits under this one. */
const GREETING_ID = 0;

/** One SFTP session on a pipe. Any number of requests may be under way, and the answers may come in any order. */
export class Connection {
  /** Why it ended. */
  ended?: Error;
  /** The names of the server's extensions, once it has answered. */
  readonly extensions: Promise<Set<string>>;
  private readonly pipe: Pipe;
  private readonly waiting = new Map<number, Waiting>();
  private lastId = GREETING_ID;

  constructor(program: PipeProgram, onProgress: () => void) {
    this.pipe = new Pipe(program, onProgress);
    this.extensions = later(this.send(GREETING_ID, encodePacket(REQUEST.init, [VERSION])).then(extensionsIn));
    this.listen().catch((error) => {
      const isBeforeGreeting = error instanceof NotAPacket && this.waiting.has(GREETING_ID);
      this.end(isBeforeGreeting ? program.unexpectedOutput(error.text) : error);
    });
  }

  /** Returns the answer, which must be of the type `expected`. Fails with a Refusal if the server sends an error. */
  async request(type: number, fields: Field[], expected: number = REPLY.status): Promise<Packet> {
    const id = ++this.lastId;
    const answer = await this.send(id, encodePacket(type, [id, ...fields]));
    if (answer.type === REPLY.status) {
      const status = answer.uint32();
      const message = answer.hasMore ? answer.text() : `status ${status}`;
      if (status !== STATUS.ok) throw new Refusal(status, message, () => this.pipe.stderr);
    }
    if (answer.type !== expected) throw violation(`an answer of type ${answer.type} where ${expected} was due`);
    return answer;
  }

  /** `isIdle` says that no call of the backend is under way, so that the program can end by itself. */
  end(error: Error, { isIdle = false } = {}): void {
    if (this.ended) return;
    this.ended = error;
    this.pipe.stop({ isIdle });
    for (const { reject } of this.waiting.values()) reject(error);
    this.waiting.clear();
  }

  private send(id: number, packet: Buffer): Promise<Packet> {
    if (this.ended) return Promise.reject(this.ended);
    this.pipe.input.write(packet);
    return new Promise((resolve, reject) => this.waiting.set(id, { resolve, reject }));
  }

  private async listen(): Promise<never> {
    for await (const packet of readPackets(this.pipe.output())) {
      const id = packet.type === REPLY.version ? GREETING_ID : packet.uint32();
      const waiting = this.waiting.get(id);
      if (!waiting) throw violation('an answer to no request');
      if (id === GREETING_ID) this.pipe.markConnected();
      this.waiting.delete(id);
      waiting.resolve(packet);
    }
    throw await this.pipe.whyItEnded();
  }
}

function extensionsIn(greeting: Packet): Set<string> {
  const version = greeting.uint32();
  if (version !== VERSION) throw violation(`version ${version} where ${VERSION} was asked for`);
  const names = new Set<string>();
  while (greeting.hasMore) {
    names.add(greeting.text());
    // The extension's own version.
    greeting.bytes();
  }
  return names;
}
