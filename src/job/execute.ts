import { spawn, spawnSync } from 'node:child_process';
import { closeSync, openSync, writeFileSync } from 'node:fs';
import { constants } from 'node:os';
import { isatty } from 'node:tty';
import { cannot, codeOf, VioError } from '../base/errors';

/** How a command's run meets the terminal. */
export interface RunObserver {
  /** Shows output as it comes. The command is held up until the promise, if any, resolves. */
  show(bytes: Buffer, stream: 'stdout' | 'stderr'): Promise<void> | undefined;
  /** The command has started. From now on, signals to vio are for `pass`. */
  started(pass: (signal: NodeJS.Signals) => void): void;
  ended(): void;
}

export interface Outcome {
  exitCode: number;
  signal: string | null;
  seconds: number;
}

/** What the command left running in the background may hold its output open for ever. */
const LINGER_MILLISECONDS = 500;

/** Runs a command with no shell in between, and copies its output to `log`. */
export async function execute(
  [program, ...args]: string[],
  { folder, env, log, onStart }: { folder: string; env: NodeJS.ProcessEnv; log: string; onStart?(pid: number): void },
  observer: RunObserver,
): Promise<Outcome> {
  // At a terminal the command stays in the foreground group, to read from it and be suspended with vio. Elsewhere it
  // gets a group of its own, so that a signal reaches all its processes, and reaches them once.
  const hasTerminal = [0, 1, 2].some(isatty);
  const began = performance.now();
  const child = spawn(program!, args, { cwd: folder, env, stdio: ['inherit', 'pipe', 'pipe'], detached: !hasTerminal });
  const exited = new Promise<[number | null, NodeJS.Signals | null]>((resolve) =>
    child.on('exit', (...end) => resolve(end)),
  );
  const closed = new Promise((resolve) => child.on('close', resolve));
  await new Promise((resolve, reject) =>
    child.on('spawn', resolve).on('error', (error) => reject(unstartable(program!, error))),
  );
  onStart?.(child.pid!);
  observer.started((signal) => {
    if (hasTerminal && (signal === 'SIGINT' || signal === 'SIGQUIT') && isInForeground()) return;
    try {
      process.kill(hasTerminal ? child.pid! : -child.pid!, signal);
    } catch {
      // It has just ended.
    }
  });

  const file = openSync(log, 'w');
  let showing = 0;
  for (const name of ['stdout', 'stderr'] as const) {
    child[name].on('data', (bytes: Buffer) => {
      try {
        writeFileSync(file, bytes);
      } catch {
        // A full disk must not end a run of weeks for the sake of its console log.
      }
      const shown = observer.show(bytes, name);
      if (!shown) return;
      showing++;
      child[name].pause();
      void shown.then(() => {
        showing--;
        child[name].resume();
      });
    });
  }
  const [code, signal] = await exited;
  const seconds = Math.round(performance.now() - began) / 1000;
  observer.ended();
  const giveUp = setInterval(() => {
    if (showing === 0) for (const stream of [child.stdout, child.stderr]) stream.destroy();
  }, LINGER_MILLISECONDS);
  await closed;
  clearInterval(giveUp);
  closeSync(file);
  return { exitCode: code ?? 128 + constants.signals[signal!], signal, seconds };
}

/** There, Ctrl-C has reached the command already, and a second SIGINT could cut short its own clean-up. */
function isInForeground(): boolean {
  const { stdout } = spawnSync('ps', ['-o', 'pgid=', '-o', 'tpgid=', '-p', String(process.pid)], { encoding: 'utf8' });
  const [own, foreground] = (stdout ?? '').trim().split(/\s+/);
  return !own || own === foreground;
}

function unstartable(program: string, error: Error): VioError {
  if (codeOf(error) === 'EACCES') {
    return new VioError('failed', `Cannot run ${program}: it is not executable.`, {
      hint: `Try \`chmod +x ${program}\`.`,
    });
  }
  if (codeOf(error) !== 'ENOENT') return cannot(`run ${program}`, error);
  const hint = /\s/.test(program)
    ? "Give each word apart, or use a shell: vio run -- sh -c 'COMMAND'"
    : 'Check its name, PATH and its #! line. A program in this folder needs ./ in front.';
  return new VioError('failed', `Cannot run ${program}: there is no such command.`, { hint });
}
