import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { later } from '../../src/base/concurrency';
import { cannot, type ErrorKind, isAbsent, VioError } from '../../src/base/errors';
import { type Body, piecesOf } from '../backend';
import { chattyLogin, failedLogin, type Login } from './login';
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

const KINDS: ErrorKind[] = ['missing', 'transient', 'damaged'];
/** For ssh's last words. Its stderr may never close: a ControlPersist master inherits it. */
const LAST_WORDS = 200;

/** One ssh process, and the calls under way on it. */
export class Connection {
  /** Why it ended. */
  ended?: Error;
  private readonly ssh: ChildProcessWithoutNullStreams;
  private readonly calls = new Map<number, Call>();
  private readonly greeted: Promise<void>;
  private refuse!: (error: Error) => void;
  private lastId = 0;

  constructor(
    private readonly login: Login,
    private readonly onProgress: () => void,
  ) {
    this.ssh = spawn(login.program, login.args);
    this.ssh.on('error', (error) => {
      const hint = 'Install an OpenSSH client, or set VIO_SSH_COMMAND.';
      this.end(isAbsent(error) ? new VioError('failed', 'ssh was not found.', { hint }) : cannot('run ssh', error));
    });
    // The end of its output tells the same, with the cause.
    this.ssh.stdin.on('error', () => {});
    greet(this.ssh.stdin);
    this.greeted = new Promise((resolve, reject) => {
      this.refuse = reject;
      this.listen(resolve).catch((error) =>
        this.end(error instanceof NoGreeting ? chattyLogin(login, error.text) : error),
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
      writeFrame(this.ssh.stdin, id, type, payload).catch(() => answer.catch(() => {}));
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
    this.refuse(error);
    for (const call of this.calls.values()) call.reject(error);
    this.calls.clear();
    for (const pipe of [this.ssh.stdin, this.ssh.stdout, this.ssh.stderr]) pipe.destroy();
    this.ssh.kill();
    this.ssh.unref();
  }

  private async listen(onGreeting: () => void): Promise<never> {
    let [stderr, greeted] = ['', false];
    this.ssh.stderr.on('data', (piece) => {
      stderr = (stderr + piece).slice(-4096);
    });
    const exited = new Promise<number | null>((resolve) => {
      this.ssh.on('close', resolve).on('exit', (status) => setTimeout(resolve, LAST_WORDS, status).unref());
    });
    const frames = readFrames(this.pieces(), () => {
      greeted = true;
      onGreeting();
    });
    for await (const frame of frames) this.receive(frame);
    this.ssh.stdin.end();
    const status = await exited;
    if (!greeted) throw failedLogin(this.login, status, stderr);
    const said = stderr
      .trim()
      .split(/[\r\n]+/)
      .at(-1);
    throw new VioError('transient', `The connection to ${this.login.host} was cut${said ? ` (${said})` : ''}.`, {
      hint: 'Check the network and try again.',
    });
  }

  private async *pieces(): AsyncIterable<Buffer> {
    for await (const piece of this.ssh.stdout) {
      this.onProgress();
      yield piece;
    }
  }

  private receive({ id, type, payload }: Frame): void {
    if (type === FRAME.heartbeat) return;
    const call = this.calls.get(id);
    if (!call) throw violation('an answer to no call');
    if (type === FRAME.data) {
      call.allowance -= payload.length || Infinity;
      if (call.allowance < 0) throw violation('an answer of the wrong size');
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
        new VioError(known, `${this.login.host}: ${message}`, { hint: typeof hint === 'string' ? hint : undefined }),
      );
    }
    this.calls.delete(id);
  }
}
