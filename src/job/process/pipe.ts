import { constants, existsSync, openSync } from 'node:fs';
import { Socket } from 'node:net';
import { join } from 'node:path';
import { VioError } from '../../base/errors';
import { withTemporaryFolder } from '../../base/temporary';
import { nextOutput, runProgram, startScript } from './helper-programs';

/** What carries a command's output to vio: a pipe or a pseudo-terminal. */
export interface Channel {
  /** The descriptor that the command gets. */
  writeEnd: number;
  /** Does not block. It belongs to `reader`, and is closed with it. */
  readEnd: number;
  reader: Socket;
}

/** Prints the id of a process whose descriptor 4 is a new pipe, and keeps that process until stdin ends. */
const HOLD_A_PIPE = 'exec 3<&0; : | { exec 4<&0; read pid rest </proc/self/stat; echo $pid; read rest <&3; }';

/**
 * Opens a real pipe. What Node calls a pipe is a socket, with which a command on Linux cannot open /dev/stdout. Node
 * has no call that makes a real one.
 */
export async function openPipe(): Promise<Channel> {
  return (await openUnnamedPipe()) ?? withTemporaryFolder(undefined, async (folder) => openNamedPipe(folder));
}

/** Better than a named pipe on Linux, where opening /dev/stdout hangs if that is a named pipe with no reader left. */
async function openUnnamedPipe(): Promise<Channel | undefined> {
  if (!existsSync('/proc/self/stat')) return undefined;
  const holder = startScript(HOLD_A_PIPE, { stdio: ['pipe', 'pipe', 'ignore'] });
  try {
    return openBothEnds(`/proc/${Number.parseInt(await nextOutput(holder), 10)}/fd/4`);
  } catch {
    // Some sandboxes hide other processes' descriptors.
    return undefined;
  } finally {
    holder.stdin?.end();
  }
}

export function openNamedPipe(folder: string): Channel {
  const path = join(folder, 'output');
  if (runProgram('mkfifo', [path]) === undefined) {
    throw new VioError('failed', `Cannot make a pipe for the command's output in ${folder}.`, {
      hint: 'Check that mkfifo is installed, or set TMPDIR to a folder on a local disk.',
    });
  }
  return openBothEnds(path);
}

function openBothEnds(path: string): Channel {
  const readEnd = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  const writeEnd = openSync(path, constants.O_WRONLY);
  return { readEnd, writeEnd, reader: new Socket({ fd: readEnd, readable: true, writable: false }) };
}
