// OpenSSH can carry many sessions over one login. The process that holds the login is the master, and the others
// reach it through a socket: see ControlMaster, ControlPath and ControlPersist in ssh_config(5).
import { spawnSync } from 'node:child_process';

/** What the user's ssh config says of masters for one host. */
export interface MasterSettings {
  /** ssh looks for a running master. */
  hasSocket: boolean;
  /** ssh starts a master if there is none, in a background process that outlives the session. */
  startsLastingMaster: boolean;
}

/** Runs a shell command line with further arguments that the shell does not read, as git runs GIT_SSH_COMMAND. */
export function throughShell(commandLine: string, args: string[]): [string, ...string[]] {
  return ['/bin/sh', '-c', `${commandLine} "$@"`, 'ssh', ...args];
}

/** Whether a command line runs a program called ssh, which is then taken to understand OpenSSH's options. */
export function isNamedSsh(commandLine: string): boolean {
  return /^\s*(\S*\/)?ssh(\s|$)/.test(commandLine);
}

/** Asks `ssh -G`, which connects to nothing. Undefined if the command is not OpenSSH. */
export function masterSettingsOf(commandLine: string, destination: string[]): MasterSettings | undefined {
  const config = runLocally(commandLine, ['-G', ...destination]);
  if (config === undefined || !/^controlmaster /m.test(config)) return undefined;
  const hasSocket = /^controlpath /m.test(config);
  return { hasSocket, startsLastingMaster: hasSocket && !/^(controlmaster false|controlpersist no)$/m.test(config) };
}

export function isMasterRunning(commandLine: string, destination: string[]): boolean {
  return runLocally(commandLine, ['-O', 'check', ...destination]) !== undefined;
}

export function stopMaster(commandLine: string, socket: string, destination: string[]): void {
  runLocally(commandLine, ['-S', socket, '-O', 'exit', ...destination]);
}

/** The output of an ssh that needs no network, or undefined if it fails. */
function runLocally(commandLine: string, args: string[]): string | undefined {
  const [file, ...rest] = throughShell(commandLine, args);
  const { status, stdout } = spawnSync(file, rest, {
    env: process.env,
    stdio: ['ignore', 'pipe', 'ignore'],
    timeout: 10_000,
  });
  return status === 0 ? stdout.toString() : undefined;
}
