import { spawn } from 'node:child_process';
import type { Writable } from 'node:stream';
import { isatty } from 'node:tty';
import type { Progress } from '../base/context';
import { cannot, codeOf, type VioError } from '../base/errors';
import { ProgressLine } from './progress';
import { abridged, type Colour, escaped, paint } from './style';

const DEFAULT_PAGER = 'if command -v less >/dev/null; then exec less; else exec cat; fi';

/** All printing. Callers escape users' text, except in `say`, `warn` and `fail`, which take plain sentences. */
export class Terminal {
  json = false;
  quiet = false;
  /** Nobody reads stdout any more, as after `vio log | head`. */
  isClosed = false;
  /** Set if stdout failed in another way, such as a full disk. */
  failure: VioError | undefined;
  /** The streams that are pipes whose reader has gone. */
  readonly brokenPipes = new Set<'stdout' | 'stderr'>();
  private readonly isOnScreen = isatty(1);
  private readonly isInteractive = isatty(1) && process.env.TERM !== 'dumb';
  private readonly progressLine = isatty(2) && process.env.TERM !== 'dumb' ? new ProgressLine() : undefined;
  private output: Writable | undefined;
  private pagerEnded: Promise<unknown> | undefined;
  /** Text that may yet go to a pager. */
  private held: string | undefined;
  private written: Promise<void> | undefined;

  /** Undefined where lines may be of any length. */
  get width(): number | undefined {
    return (isatty(1) && process.stdout.columns) || Number(process.env.COLUMNS) || undefined;
  }

  get hasColour(): boolean {
    return this.isInteractive && !process.env.NO_COLOR;
  }

  paint(colour: Colour, text: string): string {
    return this.hasColour ? paint(colour, text) : text;
  }

  /** Text for another program stays as it is, unless it goes to a screen after all. */
  asData(text: string): string {
    return isatty(1) ? text.replace(/[^\r\n]+|\r(?!\n|$)/g, (line) => escaped(line, { keepTabs: true })) : text;
  }

  /** From here on, output that does not fit the screen goes through a pager. */
  page(): void {
    if (this.isInteractive && !this.json && process.stdout.rows > 0) this.held ??= '';
  }

  /** Prints a result: the value with --json, and otherwise the lines. */
  async result(value: unknown, lines: () => string[] | Promise<string[]>): Promise<void> {
    await this.print(this.json ? [JSON.stringify(value, undefined, 2)] : await lines());
  }

  /** As `result`, for a report of what was done, which --quiet leaves out. */
  async outcome(value: unknown, sentences: string[]): Promise<void> {
    await this.result(value, () => (this.quiet ? [] : sentences.map((sentence) => escaped(sentence))));
  }

  async print(lines: readonly string[]): Promise<void> {
    if (lines.length === 0) return;
    const text = `${lines.join('\n')}\n`;
    if (this.held === undefined) return this.write(text);
    this.held += text;
    if (this.held.split('\n', process.stdout.rows + 1).length <= process.stdout.rows) return;
    this.startPager();
    await this.release();
  }

  /** Resolves once the bytes have left, which keeps memory bounded. */
  write(bytes: Uint8Array | string): Promise<void> {
    this.progressLine?.clear();
    if (this.isClosed) return Promise.resolve();
    this.output ??= process.stdout.on('error', () => {});
    this.written = new Promise((resolve) => {
      this.output!.write(bytes, (error) => {
        if (error && !this.isClosed) this.closeAfter(error);
        resolve();
      });
    });
    return this.written;
  }

  /** A remark on stderr, which --quiet leaves out. */
  say(sentence: string): void {
    if (!this.quiet) this.writeError(`${escaped(sentence)}\n`);
  }

  warn(sentence: string): void {
    this.writeError(`${this.label('yellow', 'warning:')} ${escaped(sentence)}\n`);
  }

  fail({ message, details = [], hint }: { message: string; details?: string[]; hint?: string }): void {
    const parts = [message, ...abridged(details).map((line) => `  ${line}`), ...(hint ? [hint] : [])];
    const text = parts.map((part) => escaped(part)).join(details.length > 0 ? '\n' : ' ');
    this.writeError(`${this.label('red', 'error:')} ${text}\n`);
  }

  writeError(bytes: Uint8Array | string, done?: (error?: Error | null) => void): void {
    this.progressLine?.clear();
    if (process.stderr.listenerCount('error') === 0) process.stderr.on('error', () => {});
    process.stderr.write(bytes, done);
  }

  /** As `writeError`, for a command's output, of which there may be much. Resolves once the bytes have left. */
  relayError(bytes: Uint8Array): Promise<void> {
    return new Promise((resolve) => {
      this.writeError(bytes, (error) => {
        if (codeOf(error) === 'EPIPE') this.brokenPipes.add('stderr');
        resolve();
      });
    });
  }

  progress(progress: Progress): void {
    if (!this.quiet && !this.pagerEnded) this.progressLine?.update(progress);
  }

  clearProgress(): void {
    this.progressLine?.clear();
  }

  async finish(): Promise<void> {
    this.progressLine?.clear();
    await this.release();
    await this.written;
    if (this.pagerEnded) this.output!.end();
    await this.pagerEnded;
  }

  /** It is no failure if the reader has left: a pipe's, the pager, or the user who closed the window. */
  private closeAfter(error: Error): void {
    this.isClosed = true;
    if (codeOf(error) === 'EPIPE') this.brokenPipes.add('stdout');
    else if (!this.isOnScreen) this.failure = cannot('write the output', error);
  }

  private async release(): Promise<void> {
    const { held } = this;
    this.held = undefined;
    if (held) await this.write(held);
  }

  private startPager(): void {
    const command = process.env.VIO_PAGER ?? process.env.PAGER ?? DEFAULT_PAGER;
    if (command === '') return;
    const pager = spawn('sh', ['-c', command], {
      stdio: ['pipe', 'inherit', 'inherit'],
      env: { LESS: 'FRX', ...process.env },
    });
    this.output = pager.stdin.on('error', () => {});
    this.pagerEnded = new Promise((resolve) => pager.on('close', resolve).on('error', resolve));
  }

  private label(colour: Colour, text: string): string {
    return this.progressLine && !process.env.NO_COLOR ? paint(colour, text) : text;
  }
}
