import { VioError } from '../base/errors';

const STOPPING = ['SIGINT', 'SIGTERM', 'SIGHUP'] as const;
/** Schedulers use the user signals to ask a job for a checkpoint. */
const ALSO_PASSED = ['SIGQUIT', 'SIGUSR1', 'SIGUSR2'] as const;

/** The first signal asks the operation to stop and clean up. Another Ctrl-C ends the process at once. */
export class Interrupts {
  private readonly controller = new AbortController();
  private diverted: ((signal: NodeJS.Signals) => void) | undefined;
  readonly signal = this.controller.signal;

  constructor() {
    for (const name of STOPPING) process.on(name, () => this.handle(name));
  }

  stop(): void {
    this.controller.abort(new VioError('interrupted', 'Interrupted.'));
  }

  /** From now on, signals go to `handler` instead. */
  divert(handler: (signal: NodeJS.Signals) => void): void {
    if (!this.diverted) for (const name of ALSO_PASSED) process.on(name, () => this.handle(name));
    this.diverted = handler;
  }

  private handle(name: NodeJS.Signals): void {
    if (this.signal.aborted && name === 'SIGINT') process.exit(130);
    if (this.diverted) this.diverted(name);
    else this.stop();
  }
}
