import { type ChildProcess, spawn } from 'node:child_process';
import { cannot } from '../../base/errors';
import { findProgram } from './find-program';
import { startScript } from './helper-programs';
import { MAY_BE_UNDER_NOHUP } from './signals';

export interface StartSettings {
  folder: string;
  env: NodeJS.ProcessEnv;
  /** The command's descriptors, each with vio's descriptor that it is a copy of. */
  descriptors: Map<number, number>;
}

/** Kills the process whose id it reads, and the group that this leads, when its stdin ends. */
const KILL_AT_END_OF_INPUT = 'read pid || exit; read nothing; kill -s KILL -- -$pid || kill -s KILL $pid';

/**
 * Starts the command in vio's own process group, where it would be without vio. So it can use the terminal, and is
 * suspended and killed with the group. It is also killed if vio alone is, since that signal was meant for it.
 */
export async function startCommand(command: string[], { folder, env, descriptors }: StartSettings) {
  const [program, ...args] = MAY_BE_UNDER_NOHUP ? [...ignoringHangup(folder), ...command] : command;
  const length = Math.max(...descriptors.keys()) + 1;
  const stdio = Array.from({ length }, (_, number) => descriptors.get(number) ?? ('ignore' as const));

  const guard = startScript(KILL_AT_END_OF_INPUT, { stdio: ['pipe', 'ignore', 'ignore'], detached: true });
  try {
    const child = spawn(program!, args, { cwd: folder, env, stdio });
    if (child.pid === undefined) throw await new Promise((resolve) => child.on('error', resolve));
    guard.stdin?.write(`${child.pid}\n`);
    return { pid: child.pid, ended: endOf(child).finally(() => guard.kill('SIGKILL')) };
  } catch (error) {
    guard.kill('SIGKILL');
    throw cannot(`run ${command[0]}`, error);
  }
}

function endOf(child: ChildProcess): Promise<{ code: number | null; signal: NodeJS.Signals | null }> {
  return new Promise((resolve) => child.on('exit', (code, signal) => resolve({ code, signal })));
}

/**
 * Words that replace themselves with the command after them, with SIGHUP ignored. Debian's sh would drop exported bash
 * functions from the environment, and macOS's nohup fails in some remote sessions.
 */
function ignoringHangup(folder: string): string[] {
  const nohup = process.platform === 'linux' && findProgram('nohup', folder, {});
  return nohup ? [nohup] : ['/bin/sh', '-c', 'trap "" HUP; exec "$@"', 'sh'];
}
