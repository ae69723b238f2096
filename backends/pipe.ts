import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import type { Writable } from 'node:stream';
import { cannot, isAbsent, VioError } from '../src/base/errors';
import type { LoginMessages } from './ssh/messages';

/** A program that talks to a store over its stdin and stdout: ssh or rclone. */
export interface PipeProgram {
  /** The far side, as messages call it. */
  name: string;
  /** The program and its arguments. */
  command(): [string, ...string[]];
  /** For what the program prints before the far side answers, if the user should see that. */
  messages?: LoginMessages;
  notInstalled(): VioError;
  /** Why it ended before the far side answered. */
  failedToStart(status: number | null, stderr: string): VioError;
  /** The far side printed this text where its protocol should have begun. */
  unexpectedOutput(text: string): VioError;
}

/**
 * How many milliseconds to wait, after a program has exited, for the rest of its stderr. That pipe may never close,
 * because a process that stays behind, such as an ssh master, inherits it.
 */
export const STDERR_GRACE = 200;
const KEPT_STDERR = 4096;

/** One run of a PipeProgram. */
export class Pipe {
  readonly input: Writable;
  /** The end of what the program has printed there. */
  stderr = '';
  private readonly child: ChildProcessWithoutNullStreams;
  private readonly exited: Promise<number | null>;
  private startFailure?: VioError;
  private isConnected = false;

  constructor(
    private readonly program: PipeProgram,
    private readonly onProgress: () => void,
  ) {
    const [file, ...args] = program.command();
    const child = spawn(file, args, { env: process.env });
    this.child = child;
    // A failed write means that the program is ending, and `whyItEnded` gives the cause.
    this.input = child.stdin.on('error', () => {});
    child.on('error', (error) => {
      this.startFailure = isAbsent(error) ? program.notInstalled() : cannot(`run ${file}`, error);
    });
    child.stderr.setEncoding('utf8').on('data', (text: string) => {
      this.stderr = (this.stderr + text).slice(-KEPT_STDERR);
      if (this.isConnected) return;
      onProgress();
      program.messages?.add(text);
    });
    this.exited = new Promise((resolve) => {
      child.on('close', resolve).on('exit', (status) => setTimeout(resolve, STDERR_GRACE, status).unref());
    });
  }

  async *output(): AsyncIterable<Buffer> {
    for await (const piece of this.child.stdout) {
      this.onProgress();
      yield piece;
    }
  }

  /** Call this when the far side has answered for the first time. */
  markConnected(): void {
    this.isConnected = true;
    this.program.messages?.showAll();
  }

  /** Call this when the output has ended. */
  async whyItEnded(): Promise<VioError> {
    this.input.end();
    const status = await this.exited;
    if (this.startFailure) return this.startFailure;
    if (!this.isConnected) {
      this.program.messages?.showAllButLast();
      return this.program.failedToStart(status, this.stderr);
    }
    const said = lastLineOf(this.stderr);
    return new VioError('transient', `The connection to ${this.program.name} was cut${said ? ` (${said})` : ''}.`, {
      hint: 'Check the network and try again.',
    });
  }

  /** A program that is idle is left to end by itself, since an ssh may be carrying the user's other sessions. */
  stop({ isIdle }: { isIdle: boolean }): void {
    for (const stream of [this.child.stdin, this.child.stdout, this.child.stderr]) stream.destroy();
    if (!isIdle || !this.isConnected) this.child.kill();
    this.child.unref();
  }
}

/** Cut to fit into a message, and without its full stop. */
export function lastLineOf(text: string): string {
  const lines = text.trim().split(/[\r\n]+/);
  return lines.at(-1)!.trim().slice(0, 300).replace(/\.$/, '');
}
