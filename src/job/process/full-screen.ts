import type { ChildProcess } from 'node:child_process';
import { lstatSync, readdirSync, readlinkSync } from 'node:fs';
import { runProgram, startScript } from './helper-programs';
import type { LiveProcess } from './processes';
import type { PseudoTerminal } from './pseudo-terminal';

/** Switches the alternate screen or the cursor keys' mode on (h) or off (l), as full-screen programs do. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: it matches an escape sequence
const SCREEN_SWITCH = /\x1b\[\?(?:1049|1047|47|1)([hl])/g;
const LONGEST_SWITCH = 8;
const LOOK_MILLISECONDS = 100;
const OWNER_MAY_WRITE = 0o200;

/**
 * Serves the programs that treat their output's terminal as the keyboard too. curses asks it for single keys with no
 * echo, so its modes are copied to the user's terminal. less, when root runs it, reads from it, so keys are copied to
 * it. Nothing tells vio of either, so it looks while such a program has the screen.
 */
export class FullScreenSupport {
  private timer: NodeJS.Timeout | undefined;
  private keyCopier: ChildProcess | undefined;
  private lastBytes = '';
  private readonly firstModes: string | undefined;
  private copiedModes: string | undefined;
  /** Set while the user's terminal has other modes than these. */
  private modesToRestore: string | undefined;

  constructor(
    private readonly terminal: PseudoTerminal,
    private readonly processes: () => LiveProcess[],
  ) {
    this.firstModes = modesOf(terminal.writeEnd);
  }

  /** Call it with all output. */
  notice(bytes: Buffer): void {
    const text = this.lastBytes + bytes.toString('latin1');
    this.lastBytes = text.slice(-LONGEST_SWITCH);
    const lastSwitch = [...text.matchAll(SCREEN_SWITCH)].at(-1)?.[1];
    if (lastSwitch === 'h') this.timer ??= setInterval(() => this.look(), LOOK_MILLISECONDS);
    if (lastSwitch === 'l') this.stop();
  }

  stop(): void {
    clearInterval(this.timer);
    this.keyCopier?.kill('SIGKILL');
    if (this.modesToRestore) runProgram('stty', [this.modesToRestore], this.terminal.screen);
    this.timer = undefined;
    this.keyCopier = undefined;
    this.modesToRestore = undefined;
    this.copiedModes = undefined;
  }

  private look(): void {
    const { writeEnd, readEnd, screen, path } = this.terminal;
    const modes = modesOf(writeEnd);
    if (!modes || modes === (this.copiedModes ?? this.firstModes)) return;
    this.modesToRestore ??= modesOf(screen);
    runProgram('stty', [modes], screen);
    this.copiedModes = modes;
    if (!this.keyCopier && this.processes().some(({ pid }) => hasOpenToRead(pid, path))) {
      // Given as descriptor 1, Node would make it block, also for vio.
      this.keyCopier = startScript('exec cat </dev/tty >&3', { stdio: ['ignore', 'ignore', 'ignore', readEnd] });
    }
  }
}

function modesOf(terminal: number): string | undefined {
  return runProgram('stty', ['-g'], terminal);
}

/** The permissions of a link in /proc/PID/fd say how the file was opened. */
function hasOpenToRead(pid: number, path: string): boolean {
  try {
    const links = readdirSync(`/proc/${pid}/fd`).map((name) => `/proc/${pid}/fd/${name}`);
    return links.some((link) => readlinkSync(link) === path && (lstatSync(link).mode & OWNER_MAY_WRITE) === 0);
  } catch {
    return false;
  }
}
