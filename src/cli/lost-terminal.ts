import { closeSync } from 'node:fs';
import { isatty } from 'node:tty';

/**
 * At its exit Node restores the modes of the terminal that it started with, and aborts if that window has been closed.
 * It skips a closed descriptor, so closing them keeps vio's exit code.
 */
export function closeLostTerminalsAtExit(): void {
  const terminals = [0, 1, 2].filter((descriptor) => isatty(descriptor));
  process.on('exit', () => {
    for (const descriptor of terminals) if (!isatty(descriptor)) closeSync(descriptor);
  });
}
