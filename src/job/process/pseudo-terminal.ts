import { chmodSync, closeSync, constants, openSync } from 'node:fs';
import { ReadStream } from 'node:tty';
import { runProgram } from './helper-programs';
import type { Channel } from './pipe';

/** node-pty's compiled part. Its public classes read from both ends, and give the command a session of its own. */
interface NativePty {
  open(columns: number, rows: number): { master: number; slave: number; pty: string };
  resize(master: number, columns: number, rows: number): void;
}

/**
 * A pseudo-terminal that carries only output. The command keeps the user's terminal as its stdin and as its
 * controlling terminal, so keys, Ctrl-C, Ctrl-Z, `fg` and password prompts work without vio's help.
 */
export interface PseudoTerminal extends Channel {
  path: string;
  /** vio's descriptor of the user's terminal. */
  screen: number;
  /** Takes on the size of the user's terminal. Returns whether that is a change. */
  resize(): boolean;
}

/** Undefined if node-pty is not installed, or the system has no pseudo-terminal to give. */
export function openPseudoTerminal(screen: number): PseudoTerminal | undefined {
  try {
    const native: NativePty = require('@lydell/node-pty/requireBinary').requireBinary('pty.node');
    let size = sizeOf(screen);
    const { master, slave, pty: path } = native.open(...size);
    // node-pty's descriptor does not block, which few commands expect.
    const writeEnd = openSync(path, constants.O_RDWR | constants.O_NOCTTY);
    closeSync(slave);
    // The user's terminal turns \n into \r\n. Left to it, the console is recorded as the command wrote it.
    runProgram('stty', ['-opost'], writeEnd);
    // less reads keys from the terminal of its stderr if it may open that, and otherwise from the user's.
    chmodSync(path, 0o200);
    const reader = new ReadStream(master);
    const resize = () => {
      const before = size;
      size = sizeOf(screen);
      if (reader.destroyed || String(size) === String(before)) return false;
      native.resize(master, ...size);
      return true;
    };
    return { readEnd: master, writeEnd, reader, path, screen, resize };
  } catch {
    return undefined;
  }
}

function sizeOf(screen: number): [columns: number, rows: number] {
  const [rows = 0, columns = 0] = runProgram('stty', ['size'], screen)?.split(' ').map(Number) ?? [];
  return [columns, rows];
}
