import type { RunObserver } from '../job/execute';
import type { StreamName } from '../job/process/console';
import { inheritedDescriptors } from '../job/process/inherited';
import type { LiveProcess } from '../job/process/processes';
import type { Invocation } from './command';
import { abridged } from './style';

/**
 * Shows a command's output and passes signals to it. Afterwards, only a second Ctrl-C stops the saving of its results.
 * Call this before the project is opened, so that no file of vio's is taken for one that the command should inherit.
 */
export function observerFor({ terminal, interrupts, rest }: Invocation): RunObserver {
  // With --json, stdout is for the record alone.
  const goesToStdout = (stream: StreamName) => stream === 'stdout' && !terminal.json;
  interrupts.endsBySignal = true;
  return {
    descriptors: { stdout: goesToStdout('stdout') ? 1 : 2, stderr: 2 },
    inherited: inheritedDescriptors(rest),
    signal: interrupts.signal,
    show: (bytes, stream) => (goesToStdout(stream) ? terminal.write(bytes) : terminal.relayError(bytes)),
    hasLostReader: (stream) => terminal.brokenPipes.has(goesToStdout(stream) ? 'stdout' : 'stderr'),
    started(pass) {
      terminal.clearProgress();
      interrupts.divert(pass);
    },
    waiting(processes) {
      terminal.say(`Waiting for ${named(processes)} to end. Press Ctrl-C to save now.`);
    },
    ended({ exitCode, signal }, left) {
      // A command that handles Ctrl-C and then exits does not stop a shell's loop, so vio must not either.
      if (exitCode === 130 && signal === null) interrupts.endsBySignal = false;
      if (left.length > 0) {
        terminal.warn(`The command left ${named(left)} running. Anything written later is not saved.`);
      }
      let hasAsked = false;
      interrupts.divert((received) => {
        if (received !== 'SIGINT') return;
        if (hasAsked) interrupts.stop();
        else terminal.warn('Saving what the command wrote. Press Ctrl-C again to give that up.');
        hasAsked = true;
      });
    },
  };
}

function named(processes: LiveProcess[]): string {
  const names = processes.map(({ name, pid }) => `${name} (${pid})`);
  return abridged(names, 3).join(', ');
}
