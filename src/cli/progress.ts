import { readFileSync } from 'node:fs';
import type { Progress } from '../base/context';
import { formatBytes } from '../base/text';
import { formatSeconds } from './style';

/** Short jobs end before they show anything. */
const QUIET_MILLISECONDS = 200;
const FRAME_MILLISECONDS = 100;

/** One line on stderr that rewrites itself. */
export class ProgressLine {
  private job = { action: '', total: -1, done: 0, began: 0 };
  private lastDrawn = 0;
  private isShown = false;

  update({ action, done, total }: Progress): void {
    const now = performance.now();
    if (action !== this.job.action || total !== this.job.total || done < this.job.done) {
      this.job = { action, total, done, began: now };
    }
    this.job.done = done;
    const elapsed = now - this.job.began;
    if (done === 0 || elapsed < QUIET_MILLISECONDS || now - this.lastDrawn < FRAME_MILLISECONDS) return;
    this.lastDrawn = now;
    if (isInBackground()) return;
    const rate = (done / elapsed) * 1000;
    const amount = `${formatBytes(done)} of ${formatBytes(total)} (${Math.floor((100 * done) / total)}%)`;
    const line = `${action} ${amount}, ${formatBytes(rate)}/s, ${formatSeconds((total - done) / rate)} left`;
    process.stderr.write(`\r${line.slice(0, (process.stderr.columns || 80) - 1)}\x1b[K`);
    this.isShown = true;
  }

  clear(): void {
    if (this.isShown) process.stderr.write('\r\x1b[K');
    this.isShown = false;
  }
}

/** A job that was started with `&` must not draw over the prompt, or over another job's line. Known only on Linux. */
function isInBackground(): boolean {
  try {
    // After the program's name come its state, parent, group, session, terminal, and the terminal's foreground group.
    const [, , group, , , foreground] = readFileSync('/proc/self/stat', 'latin1').replace(/.*\) /s, '').split(' ');
    return foreground !== '-1' && group !== foreground;
  } catch {
    return false;
  }
}
