import type { PseudoTerminal } from './pseudo-terminal';

/** Time to show what a program prints as it is suspended, such as the switch back from its own screen. */
const SUSPEND_MILLISECONDS = 100;

/**
 * Keeps a job's pseudo-terminals in step with the user's window, through resizing and Ctrl-Z. `onResized` must tell the
 * job: it got SIGWINCH together with vio, before its terminal had the new size. Returns a function that ends this.
 */
export function followWindow(terminals: PseudoTerminal[], onResized: () => void): () => void {
  if (terminals.length === 0) return () => {};
  let suspension: NodeJS.Timeout | undefined;

  const resize = () => {
    const changed = terminals.filter((terminal) => terminal.resize());
    if (changed.length > 0) onResized();
  };
  const suspendSoon = () => {
    suspension ??= setTimeout(suspend, SUSPEND_MILLISECONDS);
  };
  const suspend = () => {
    suspension = undefined;
    process.off('SIGTSTP', suspendSoon);
    process.kill(process.pid, 'SIGTSTP');
    process.on('SIGTSTP', suspendSoon);
  };
  const resume = () => {
    clearTimeout(suspension);
    suspension = undefined;
    // A job that is suspended or in the background is not told when the window changes.
    resize();
  };

  process.on('SIGWINCH', resize).on('SIGTSTP', suspendSoon).on('SIGCONT', resume);
  return () => {
    process.off('SIGWINCH', resize).off('SIGTSTP', suspendSoon).off('SIGCONT', resume);
    clearTimeout(suspension);
  };
}
