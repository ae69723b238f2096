import { VioError } from '../base/errors';
import { MAY_BE_UNDER_NOHUP, PASSED_SIGNALS } from '../job/process/signals';

const STOPPING: NodeJS.Signals[] = MAY_BE_UNDER_NOHUP ? ['SIGINT', 'SIGTERM'] : ['SIGINT', 'SIGTERM', 'SIGHUP'];
/** Unless SIGUSR1 is handled, it makes Node open a debugging port. */
const ALWAYS_HANDLED: NodeJS.Signals[] = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGUSR1'];
const HANDLED_FOR_A_JOB = PASSED_SIGNALS.filter((name) => !ALWAYS_HANDLED.includes(name));
const INTERRUPTED = 130;

/** The first signal asks the operation to stop and clean up. Another Ctrl-C ends the process at once. */
export class Interrupts {
  /**
   * If set, an exit with 130 after Ctrl-C becomes a death by SIGINT. A shell reports 130 for both, but it leaves a loop
   * or a script only for the second.
   */
  endsBySignal = false;
  private readonly controller = new AbortController();
  private diverted: ((signal: NodeJS.Signals) => void) | undefined;
  private hadCtrlC = false;
  readonly signal = this.controller.signal;

  constructor() {
    for (const name of ALWAYS_HANDLED) process.on(name, () => this.handle(name));
    process.on('exit', (status) => {
      if (status !== INTERRUPTED || !this.endsBySignal || !this.hadCtrlC) return;
      process.removeAllListeners('SIGINT');
      process.kill(process.pid, 'SIGINT');
    });
  }

  stop(): void {
    this.controller.abort(new VioError('interrupted', 'Interrupted.'));
  }

  /** From now on, signals go to `handler` instead. */
  divert(handler: (signal: NodeJS.Signals) => void): void {
    if (!this.diverted) for (const name of HANDLED_FOR_A_JOB) process.on(name, () => this.handle(name));
    this.diverted = handler;
  }

  private handle(name: NodeJS.Signals): void {
    if (name === 'SIGINT') this.hadCtrlC = true;
    if (this.signal.aborted && name === 'SIGINT') process.exit(INTERRUPTED);
    if (this.diverted) this.diverted(name);
    else if (STOPPING.includes(name)) this.stop();
  }
}
