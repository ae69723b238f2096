import type { ChildProcess } from 'node:child_process';
import { lstatSync, readdirSync, readlinkSync } from 'node:fs';
import { runProgram, startScript } from './helper-programs';
import type { LiveProcess } from './processes';
import type { PseudoTerminal } from './pseudo-terminal';

const NEWLINE = 0x0a;
/** With this, curses begins to draw. */
const CURSOR_HOME = '\x1b[H';
const LEAVE_ALTERNATE_SCREEN = '\x1b[?1049l';
/** Starts the sequences that switch to the alternate screen, hide the cursor and so on. */
const SCREEN_SETTING = '\x1b[?';
const FIRST_LOOK_MILLISECONDS = 50;
/** Each look starts a program, and a progress bar asks for looks all the time. */
const IDLE_LOOK_MILLISECONDS = 1000;
const ACTIVE_LOOK_MILLISECONDS = 200;
const OWNER_MAY_WRITE = 0o200;

/**
 * Serves the programs that take their output's terminal for the keyboard. curses asks it for single keys with no echo,
 * so its modes are copied to the user's terminal. Some pagers read from it, so keys are copied to it. Nothing tells vio
 * of a change of modes, so it looks after output that may be a prompt: it does not end a line, or sets up the screen.
 */
export class KeyboardBridge {
  private readonly firstModes: string | undefined;
  private copiedModes: string | undefined;
  /** Set while the user's terminal has other modes than these. */
  private modesToRestore: string | undefined;
  private keyCopier: ChildProcess | undefined;
  private timer: NodeJS.Timeout | undefined;
  private hasNewPrompt = false;
  private isClosed = false;

  /** A shell gives the user's terminal its own modes when it suspends the job. */
  private readonly onResume = () => {
    this.copiedModes = undefined;
  };

  constructor(
    private readonly terminal: PseudoTerminal,
    private readonly processes: () => LiveProcess[],
  ) {
    this.firstModes = modesOf(terminal.writeEnd);
    process.on('SIGCONT', this.onResume);
  }

  /** Call it with all output, before that is shown. */
  notice(bytes: Buffer): void {
    if (this.isClosed) return;
    // The modes also say how a newline moves the cursor, so they must be right before what follows is shown.
    if (!this.copiedModes && bytes.includes(CURSOR_HOME)) this.look();
    if (bytes.includes(LEAVE_ALTERNATE_SCREEN)) this.disconnect();
    if (bytes.at(-1) === NEWLINE && !bytes.includes(SCREEN_SETTING)) return;
    this.hasNewPrompt = true;
    this.timer ??= setTimeout(() => this.look(), FIRST_LOOK_MILLISECONDS);
  }

  close(): void {
    this.isClosed = true;
    clearTimeout(this.timer);
    process.off('SIGCONT', this.onResume);
    this.disconnect();
  }

  private look(): void {
    clearTimeout(this.timer);
    const modes = modesOf(this.terminal.writeEnd);
    const isChanged = modes !== undefined && modes !== this.firstModes;
    if (isChanged) this.connect(modes);
    else this.disconnect();
    // A program may change the modes just after it has printed, so each prompt gets a second look.
    const delay = isChanged ? ACTIVE_LOOK_MILLISECONDS : IDLE_LOOK_MILLISECONDS;
    this.timer = isChanged || this.hasNewPrompt ? setTimeout(() => this.look(), delay) : undefined;
    this.hasNewPrompt = false;
  }

  private connect(modes: string): void {
    if (modes === this.copiedModes) return;
    const { readEnd, screen, path } = this.terminal;
    this.modesToRestore ??= modesOf(screen);
    // Output processing is off only because vio leaves it to the user's terminal.
    runProgram('stty', [modes, 'opost'], screen);
    this.copiedModes = modes;
    if (!this.keyCopier && this.processes().some((member) => readsKeysFrom(member, path))) {
      // Given as descriptor 1, Node would make it block, also for vio.
      this.keyCopier = startScript('exec cat </dev/tty >&3', { stdio: ['ignore', 'ignore', 'ignore', readEnd] });
    }
  }

  private disconnect(): void {
    this.keyCopier?.kill('SIGKILL');
    if (this.modesToRestore) runProgram('stty', [this.modesToRestore], this.terminal.screen);
    this.keyCopier = undefined;
    this.modesToRestore = undefined;
    this.copiedModes = undefined;
  }
}

function modesOf(terminal: number): string | undefined {
  return runProgram('stty', ['-g'], terminal);
}

/** Linux's `more` reads from its stderr. `less`, when root runs it, opens that terminal again for reading. */
function readsKeysFrom({ pid, name }: LiveProcess, path: string): boolean {
  if (process.platform === 'linux' && name === 'more') return true;
  try {
    // The permissions of these links say how each file was opened.
    const links = readdirSync(`/proc/${pid}/fd`).map((number) => `/proc/${pid}/fd/${number}`);
    return links.some((link) => readlinkSync(link) === path && (lstatSync(link).mode & OWNER_MAY_WRITE) === 0);
  } catch {
    return false;
  }
}
