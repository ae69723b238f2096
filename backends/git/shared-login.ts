import fs from 'node:fs';
import { join } from 'node:path';
import { namesIn } from '../../src/base/local-files';
import { shellQuote } from '../../src/base/text';
import { isMasterRunning, masterSettingsOf, stopMaster } from '../ssh/masters';
import { remove } from './cache';

/** How long a login is kept while unused. It ends with the command, so this matters only if vio is killed. */
const IDLE_SECONDS = 600;
/** Not TMPDIR: the path of a socket may have only about a hundred characters. */
const SOCKET_FOLDER_PREFIX = '/tmp/vio-login-';
const SSH_URL = /^(?:git\+)?ssh:\/\/([^/]+?)(?::(\d+))?\/|^([^/:]+):(?!\/\/)/i;
const HTTP_WITHOUT_PASSWORD = /^https?:\/\/(?![^/]*:[^/]*@)/i;

/** Lets all the git commands of one backend use one login, so that a password or a second factor is asked for once. */
export interface SharedLogin {
  /** The host, if git reaches it through ssh. */
  sshHost?: string;
  /** Further settings and environment variables for each command. */
  settings: string[];
  env: Record<string, string>;
  /** Drops a connection that has gone silent. The next command logs in again. */
  disconnect(): void;
  close(): Promise<void>;
}

export const NO_LOGIN: SharedLogin = { settings: [], env: {}, disconnect() {}, async close() {} };

/** Runs git in the backend's private repository, and returns its output, or '' if it fails. */
type AskGit = (args: string[]) => Promise<string>;

/** `url` is the remote's, after git's `insteadOf` rules. */
export async function shareLogin(url: string, askGit: AskGit): Promise<SharedLogin> {
  if (HTTP_WITHOUT_PASSWORD.test(url)) return shareCredentials(askGit);
  const [, inUrl, port, beforeColon] = SSH_URL.exec(url) ?? [];
  const userAndHost = (inUrl ?? beforeColon)?.replace(/[[\]]/g, '');
  if (!userAndHost) return NO_LOGIN;
  const destination = [...(port ? ['-p', port] : []), userAndHost];
  const commandLine = await sshCommandOfGit(askGit);
  return { ...(commandLine ? shareSsh(commandLine, destination) : NO_LOGIN), sshHost: userAndHost.replace(/.*@/, '') };
}

/** Git's own cache keeps in memory what the user types. The user's own helpers are asked before it. */
function shareCredentials(askGit: AskGit): SharedLogin {
  const folder = makeSocketFolder();
  if (!folder) return NO_LOGIN;
  const socket = join(folder, 'credentials');
  return {
    ...NO_LOGIN,
    settings: [`credential.helper=cache --timeout=${IDLE_SECONDS} --socket=${socket}`],
    async close() {
      if (fs.existsSync(socket)) await askGit(['credential-cache', `--socket=${socket}`, 'exit']);
      remove(folder);
    },
  };
}

/** Uses the user's own ssh master where there is one, and else a private one that no other program knows of. */
function shareSsh(commandLine: string, destination: string[]): SharedLogin {
  const own = masterSettingsOf(commandLine, destination);
  if (!own) return NO_LOGIN;
  // git-lfs would log in anew for a master of its own.
  const shared = { ...NO_LOGIN, settings: ['lfs.ssh.automultiplex=false'] };
  if (own.startsLastingMaster) return shared;
  const isRunning = own.hasSocket && isMasterRunning(commandLine, destination);
  const folder = isRunning ? undefined : makeSocketFolder();
  if (!folder) return { ...shared, env: { GIT_SSH_COMMAND: `${commandLine} -o ControlMaster=no` } };

  // ssh replaces %C with a hash of the host, the port and the user.
  const options = `-S ${folder}/%C -o ControlMaster=auto -o ControlPersist=${IDLE_SECONDS}`;
  const disconnect = () => {
    for (const socket of namesIn(folder)) stopMaster(commandLine, join(folder, socket), destination);
  };
  return {
    ...shared,
    env: { GIT_SSH_COMMAND: `${commandLine} ${options}` },
    disconnect,
    async close() {
      disconnect();
      remove(folder);
    },
  };
}

/** The command line that git runs as ssh. Undefined if the user has told git that it is not OpenSSH. */
async function sshCommandOfGit(askGit: AskGit): Promise<string | undefined> {
  const { GIT_SSH_COMMAND, GIT_SSH, GIT_SSH_VARIANT } = process.env;
  const variant = GIT_SSH_VARIANT || (await askGit(['config', 'ssh.variant']));
  if (variant && variant !== 'ssh' && variant !== 'auto') return undefined;
  return GIT_SSH_COMMAND || (await askGit(['config', 'core.sshCommand'])) || shellQuote(GIT_SSH || 'ssh');
}

/** Only its owner can enter it. Without one, each command logs in by itself. */
function makeSocketFolder(): string | undefined {
  try {
    return fs.mkdtempSync(SOCKET_FOLDER_PREFIX);
  } catch {
    return undefined;
  }
}
