import { later } from '../../src/base/concurrency';
import { type ErrorKind, VioError } from '../../src/base/errors';
import { type Body, piecesOf } from '../backend';
import { Pipe, type PipeProgram } from '../pipe';
import {
  decode,
  encode,
  FRAME,
  type Frame,
  greet,
  LARGEST_PAYLOAD,
  NoGreeting,
  type Request,
  readFrames,
  violation,
  writeFrame,
} from './protocol';

export interface Answer {
  result: unknown;
  data: Buffer[];
}

interface Call {
  data: Buffer[];
  /** How many more bytes of data the answer may have. */
  allowance: number;
  resolve(answer: Answer): void;
  reject(error: unknown): void;
}

/** The kinds of the server's errors that keep their meaning on this side. Any other is `failed`. */
const KINDS: ErrorKind[] = ['missing', 'transient', 'damaged'];

/** One ssh process, and the calls under way on it. */
export class Connection {
  /** Why it ended. */
  ended?: Error;
  private readonly pipe: Pipe;
  private readonly calls = new Map<number, Call>();
  private readonly greeted: Promise<void>;
  private failGreeting!: (error: Error) => void;
  private lastId = 0;

  constructor(
    private readonly program: PipeProgram,
    onProgress: () => void,
  ) {
    this.pipe = new Pipe(program, onProgress);
    greet(this.pipe.input);
    this.greeted = new Promise((resolve, reject) => {
      this.failGreeting = reject;
      this.listen(resolve).catch((error) =>
        this.end(error instanceof NoGreeting ? program.unexpectedOutput(error.text) : error),
      );
    });
    later(this.greeted);
  }

  async call(request: Request, allowance = 0, body?: Body): Promise<Answer> {
    // A stream cannot be replayed, so it is not touched before the login has worked.
    if (body) await this.greeted;
    if (this.ended) throw this.ended;
    const id = ++this.lastId;
    const answer = later(
      new Promise<Answer>((resolve, reject) => this.calls.set(id, { data: [], allowance, resolve, reject })),
    );
    // A failed write means that ssh is ending, which fails the call with a better message.
    const send = (type: number, payload?: Uint8Array) =>
      writeFrame(this.pipe.input, id, type, payload).catch(() => answer.catch(() => {}));
    await send(FRAME.request, encode(request));
    if (!body) return answer;
    try {
      for await (const piece of piecesOf(body)) {
        for (let offset = 0; offset < piece.length && this.calls.has(id); offset += LARGEST_PAYLOAD) {
          await send(FRAME.data, piece.subarray(offset, offset + LARGEST_PAYLOAD));
        }
        if (!this.calls.has(id)) break;
      }
    } catch (error) {
      await send(FRAME.cancel);
      await answer.catch(() => {});
      throw error;
    }
    await send(this.calls.has(id) ? FRAME.end : FRAME.cancel);
    return answer;
  }

  end(error: Error): void {
    if (this.ended) return;
    this.ended = error;
    this.failGreeting(error);
    this.pipe.stop({ isIdle: this.calls.size === 0 });
    for (const call of this.calls.values()) call.reject(error);
    this.calls.clear();
  }

  private async listen(onGreeting: () => void): Promise<never> {
    const frames = readFrames(this.pipe.output(), () => {
      this.pipe.markConnected();
      onGreeting();
    });
    for await (const frame of frames) this.receive(frame);
    throw await this.pipe.whyItEnded();
  }

  private receive({ id, type, payload }: Frame): void {
    if (type === FRAME.heartbeat) return;
    const call = this.calls.get(id);
    if (!call) throw violation('an answer to no call');
    if (type === FRAME.data) {
      call.allowance -= payload.length;
      if (payload.length === 0 || call.allowance < 0) throw violation('an answer of the wrong size');
      call.data.push(payload);
      return;
    }
    if (type !== FRAME.reply && type !== FRAME.failure) throw violation('a request where an answer was due');
    const { result, kind, message, hint } = decode(payload);
    if (type === FRAME.reply) call.resolve({ result, data: call.data });
    else if (typeof message !== 'string') throw violation('a failure without a cause');
    else {
      const known = KINDS.find((one) => one === kind) ?? 'failed';
      call.reject(
        new VioError(known, `${this.program.name}: ${message}`, { hint: typeof hint === 'string' ? hint : undefined }),
      );
    }
    this.calls.delete(id);
  }
}
