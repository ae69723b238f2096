import { VioError } from '../src/base/errors';
import type { Link } from './backend';

const SILENCE_LIMITS = { usual: 60_000, beforeFirstAnswer: 15_000, atPrompt: 120_000 };

/** Cuts a link that shows no sign of life while calls wait for it. */
export class Watchdog {
  /** Calls that wait for the far side. A put that waits for its stream is not one. */
  private waiting = 0;
  private timer?: NodeJS.Timeout;

  constructor(
    private readonly link: Link,
    private readonly address: string,
    /** In milliseconds, in place of the usual limits. */
    private readonly silence?: number,
  ) {}

  get isWaiting(): boolean {
    return this.waiting > 0;
  }

  beginWaiting(): void {
    this.waiting++;
    if (this.isWaiting) this.timer ??= this.watch();
  }

  endWaiting(): void {
    this.waiting--;
    if (this.isWaiting) return;
    clearInterval(this.timer);
    this.timer = undefined;
  }

  /** Counts ticks and not time, so that a laptop that slept does not take that for silence. */
  private watch(): NodeJS.Timeout {
    const { link, silence } = this;
    const tick = silence ? silence / 4 : 1000;
    let seen = link.progress();
    let silent = 0;
    return setInterval(() => {
      const progress = link.progress();
      silent = progress === seen ? silent + tick : 0;
      seen = progress;
      const limit = silence ?? link.silenceLimit ?? usualLimit(link.mayPrompt, progress > 0);
      if (silent < limit) return;
      silent = 0;
      const hint = 'Check the address and the network.';
      link.cut(new VioError('transient', `No answer from ${this.address} for ${limit / 1000} s.`, { hint }));
    }, tick);
  }
}

function usualLimit(mayPrompt: boolean, wasHeard: boolean): number {
  if (mayPrompt) return SILENCE_LIMITS.atPrompt;
  return wasHeard ? SILENCE_LIMITS.usual : SILENCE_LIMITS.beforeFirstAnswer;
}
