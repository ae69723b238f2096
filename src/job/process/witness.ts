import { setTimeout as sleep } from 'node:timers/promises';
import { nextOutput, startScript } from './helper-programs';
import { PASSED_SIGNALS } from './signals';

/** How long a scheduler may take to go through a job's processes. */
const SPREAD_MILLISECONDS = 200;
/** A signal that the witness reported this long before vio handled its own still counts as the same one. */
const EARLY_MILLISECONDS = 1000;

/** Prints the name of each signal that it gets, and a dot at its start and for each line that it reads. */
const REPORT_SIGNALS = `
  for name in ${PASSED_SIGNALS.join(' ')}; do trap "echo $name; interrupted=yes" \${name#SIG}; done
  echo .
  while :; do
    interrupted=
    if read line; then echo .; elif [ -z "$interrupted" ]; then exit; fi
  done`;

/**
 * A process beside the command that tells where a signal went. If the witness got it too, it was sent to the whole
 * process group, as Ctrl-C is, or to every process of the job, as by a scheduler. Then the command has it already.
 */
export class SignalWitness {
  private readonly script = startScript(REPORT_SIGNALS, { stdio: ['pipe', 'pipe', 'ignore'] });
  private readonly lastSeen = new Map<string, number>();
  private readonly awaitingDot: (() => void)[] = [];
  private readonly ended = new Promise((resolve) => this.script.on('close', resolve));

  static async start(): Promise<SignalWitness> {
    const witness = new SignalWitness();
    await nextOutput(witness.script);
    witness.script.stdout?.on('data', (bytes) => witness.read(String(bytes)));
    return witness;
  }

  /** Call it when vio gets the signal. */
  async alsoGot(signal: NodeJS.Signals): Promise<boolean> {
    const earliest = performance.now() - EARLY_MILLISECONDS;
    await sleep(SPREAD_MILLISECONDS);
    // On a busy machine the witness may not have run yet. Once it answers, it has reported all that it got.
    this.script.stdin?.write('\n');
    await Promise.race([this.ended, new Promise<void>((resolve) => this.awaitingDot.push(resolve))]);
    return (this.lastSeen.get(signal) ?? Number.NEGATIVE_INFINITY) >= earliest;
  }

  stop(): void {
    this.script.kill('SIGKILL');
  }

  private read(text: string): void {
    for (const line of text.trim().split('\n')) {
      if (line === '.') this.awaitingDot.shift()?.();
      else this.lastSeen.set(line, performance.now());
    }
  }
}
