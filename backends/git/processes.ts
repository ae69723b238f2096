import { type ChildProcess, spawn } from 'node:child_process';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { cannot, isAbsent, VioError } from '../../src/base/errors';
import { gitNotFound } from '../../src/git/run';
import { STDERR_GRACE } from '../pipe';

export interface RunOptions {
  input?: string | AsyncIterable<Uint8Array | string>;
  /** Where stdout goes, if it is not wanted in memory. */
  output?: number | 'ignore';
  /** It talks to the remote. */
  remote?: boolean;
  /** Added to the backend's usual environment. */
  env?: Record<string, string>;
  onStderr?(text: string): void;
}

export interface Outcome {
  ok: boolean;
  stdout: Buffer;
  stderr: string;
}

/** The git processes of one backend. Unlike src/git/run.ts, it streams, and reports each sign of life. */
export class Processes {
  private signsOfLife = 0;
  /** By the function that stops each. */
  private readonly running = new Map<(error: Error) => void, RunOptions>();

  constructor(
    private readonly folder: string,
    private readonly env: () => NodeJS.ProcessEnv,
  ) {}

  /** As `Link.progress`. While no command talks to the remote it always changes, so that local work is never cut. */
  progress(): number {
    if (this.signsOfLife > 0 && ![...this.running.values()].some(({ remote }) => remote)) this.signsOfLife++;
    return this.signsOfLife;
  }

  stop(error: Error): void {
    for (const stop of this.running.keys()) stop(error);
  }

  start(args: string[], { output, env }: RunOptions = {}): ChildProcess {
    const git = spawn('git', args, {
      cwd: this.folder,
      env: { ...this.env(), ...env },
      stdio: ['pipe', output ?? 'pipe', 'pipe'],
    });
    // A failed write means that git is ending, and its stderr gives the cause.
    git.stdin!.on('error', () => {});
    return git;
  }

  run(args: string[], options: RunOptions = {}): Promise<Outcome> {
    return new Promise((resolve, reject) => {
      const git = this.start(args, options);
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
        options.onStderr?.(String(piece));
        this.heard(options);
      });
      git.on('error', (error) => stop(isAbsent(error) ? gitNotFound() : cannot('run git', error))).on('close', finish);
      git.on('exit', (status) => {
        if (!options.remote) return;
        if (status === 0) this.signsOfLife++;
        setTimeout(() => setImmediate(finish), STDERR_GRACE).unref();
      });
      if (typeof options.input !== 'object') git.stdin!.end(options.input);
      else pipeline(Readable.from(options.input, { objectMode: false }), git.stdin!).catch(() => {});
    });
  }

  private heard({ remote }: RunOptions): void {
    if (remote) this.signsOfLife++;
  }
}
