import { type ChildProcess, spawn } from 'node:child_process';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { cannot, isAbsent, VioError } from '../../src/base/errors';
import { gitNotFound } from '../../src/git/run';

export interface RunOptions {
  input?: string | AsyncIterable<Uint8Array | string>;
  /** Where stdout goes, if it is not wanted in memory. */
  output?: number | 'ignore';
  /** It talks to the remote. */
  remote?: boolean;
}

export interface Outcome {
  ok: boolean;
  stdout: Buffer;
  stderr: string;
}

/** For git's last words. Its stderr may never close: a credential cache or an ssh master inherits it. */
const LAST_WORDS = 200;

/** The git processes of one backend. Unlike src/git/run.ts, it streams, and reports each sign of life. */
export class Processes {
  private signs = 0;
  private readonly running = new Map<(error: Error) => void, RunOptions>();

  constructor(
    private readonly folder: string,
    private readonly env: () => NodeJS.ProcessEnv,
  ) {}

  /** Work on this machine is no silence, however long it takes. */
  progress(): number {
    if (this.signs > 0 && ![...this.running.values()].some(({ remote }) => remote)) this.signs++;
    return this.signs;
  }

  stop(error: Error): void {
    for (const stop of this.running.keys()) stop(error);
  }

  start(args: string[], output: RunOptions['output'] | 'pipe' = 'pipe'): ChildProcess {
    const git = spawn('git', args, { cwd: this.folder, env: this.env(), stdio: ['pipe', output, 'pipe'] });
    // Its status tells the same, with the cause.
    git.stdin!.on('error', () => {});
    return git;
  }

  run(args: string[], options: RunOptions = {}): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      const git = this.start(args, options.output);
      const stdout: Buffer[] = [];
      let stderr = '';
      const release = () => {
        this.running.delete(stop);
        for (const pipe of git.stdio) pipe?.destroy();
      };
      const stop = (error: Error) => {
        git.kill();
        release();
        reject(error);
      };
      const finish = () => {
        release();
        if (git.signalCode) reject(new VioError('transient', `git was ended by ${git.signalCode}.`));
        else resolve({ ok: git.exitCode === 0, stdout: Buffer.concat(stdout), stderr });
      };
      this.running.set(stop, options);
      git.stdout?.on('data', (piece) => stdout.push(piece));
      git.stdout?.on('data', () => this.heard(options));
      git.stderr!.on('data', (piece) => {
        stderr = (stderr + piece).slice(-16_384);
        this.heard(options);
      });
      git.on('error', (error) => stop(isAbsent(error) ? gitNotFound() : cannot('run git', error))).on('close', finish);
      git.on('exit', (status) => {
        if (!options.remote) return;
        if (status === 0) this.signs++;
        setTimeout(() => setImmediate(finish), LAST_WORDS).unref();
      });
      if (typeof options.input !== 'object') git.stdin!.end(options.input);
      else pipeline(Readable.from(options.input, { objectMode: false }), git.stdin!).catch(() => {});
    });
  }

  private heard({ remote }: RunOptions): void {
    if (remote) this.signs++;
  }
}
