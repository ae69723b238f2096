import type { RunObserver } from '../job/execute';
import type { Invocation } from './command';

/** Shows a command's output and passes signals to it. Afterwards, saving its results outlasts all but a second Ctrl-C. */
export function observerFor({ terminal, interrupts }: Pick<Invocation, 'terminal' | 'interrupts'>): RunObserver {
  return {
    show(bytes, stream) {
      // With --json, stdout is for the record alone.
      if (stream === 'stdout' && !terminal.json) return terminal.write(bytes);
      terminal.writeError(bytes);
      return undefined;
    },
    started(pass) {
      terminal.clearProgress();
      interrupts.divert(pass);
    },
    ended() {
      let hasAsked = false;
      interrupts.divert((signal) => {
        if (signal !== 'SIGINT') return;
        if (hasAsked) interrupts.stop();
        else terminal.warn('Saving what the command wrote. Press Ctrl-C again to give that up.');
        hasAsked = true;
      });
    },
  };
}
