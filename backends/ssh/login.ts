import { VioError } from '../../src/base/errors';
import { hideCredentials } from '../address';
import type { BackendOptions } from '../backend';
import { lastLineOf } from '../pipe';
import { isNamedSsh, masterSettingsOf, throughShell } from './masters';
import { LoginMessages } from './messages';

/** No user or host can pass for an option of ssh, or means anything to the shell that runs a ProxyCommand. */
const ADDRESS = /^\w+:\/\/(\w[\w.@+-]*@)?(?:(\w[\w.-]*)|\[([\da-f:.]+)\])(?::(\d{1,5}))?(\/[^\p{Cc}\\]*)$/iu;
const COMMAND_NOT_FOUND = 127;
/** Any other status is that of the command on the far side. */
const SSH_ITSELF_FAILED = 255;

/** How to log in to the host of an `ssh://` or `sftp://` address with the user's own ssh. */
export class Login {
  readonly host: string;
  /** The store's folder on the far side: absolute, or relative to the home folder. */
  readonly folder: string;
  /** A command with which the user can try the login alone. */
  readonly trial: string;
  readonly messages: LoginMessages;
  private readonly destination: string[];
  private readonly ownCommand: string | undefined;

  constructor(scheme: 'ssh' | 'sftp', location: string, options: BackendOptions) {
    const [, user = '', name, ipv6, port, path] = ADDRESS.exec(location) ?? [];
    const host = name ?? ipv6;
    if (!host || !path) {
      throw new VioError('usage', `${JSON.stringify(hideCredentials(location))} is not an ${scheme} address.`, {
        hint: `Write ${scheme}://[user@]host[:port]/path, or ${scheme}://host/~/path for a path in the home folder.`,
      });
    }
    this.host = host;
    this.folder = /^\/~(\/|$)/.test(path) ? path.replace(/^\/~\/*/, '') || '.' : path;
    this.destination = [...(port ? ['-p', port] : []), user + host];
    this.ownCommand = options.ssh?.command || undefined;
    this.trial = [this.ownCommand ?? 'ssh', ...this.destination].join(' ');
    this.messages = new LoginMessages(host, options.showLoginMessage);
  }

  /** The ssh command that runs `remoteCommand` on the far side. */
  command(remoteCommand: string, flags: string[] = []): [string, ...string[]] {
    const args = [...this.masterOptions(), ...flags, ...this.destination, remoteCommand];
    return this.ownCommand ? throughShell(this.ownCommand, args) : ['ssh', '-T', ...args];
  }

  notInstalled(): VioError {
    return new VioError('failed', 'ssh was not found.', { hint: 'Install an OpenSSH client, or set VIO_SSH_COMMAND.' });
  }

  /** The error for a login script that printed text before the server could answer. */
  chattyScript(text: string, server: string): VioError {
    const message = `A login script on ${this.host} printed ${JSON.stringify(text)} before ${server} could answer.`;
    return new VioError('failed', message, {
      hint: `Make it print only in interactive shells: \`${this.trial} true\` must print nothing.`,
    });
  }

  /** Why ssh could not log in. Undefined if it did, and the command on the far side failed. */
  failure(status: number | null, stderr: string): VioError | undefined {
    const said = causeIn(status, stderr);
    const hint = `Check that \`${this.trial}\` logs in.`;
    if (status === COMMAND_NOT_FOUND && /^ssh: .*not found$/.test(said)) {
      return new VioError('failed', `The ssh command was not found (${said}).`, { hint: 'Check VIO_SSH_COMMAND.' });
    }
    if (status !== SSH_ITSELF_FAILED && status !== null) return undefined;
    if (/permission denied|authentication fail|host key verification failed/i.test(stderr)) {
      return new VioError('failed', `The login to ${this.host} was refused: ${said}.`, { hint });
    }
    return new VioError('transient', `Cannot reach ${this.host}: ${said}.`, { hint });
  }

  /**
   * Without ControlPersist, the first ssh is itself the master, and the user's later sessions would end with vio. With
   * `ControlMaster=no`, ssh still uses a master that is running.
   */
  private masterOptions(): string[] {
    const commandLine = this.ownCommand ?? 'ssh';
    const settings = isNamedSsh(commandLine) ? masterSettingsOf(commandLine, this.destination) : undefined;
    return settings?.hasSocket && !settings.startsLastingMaster ? ['-o', 'ControlMaster=no'] : [];
  }
}

export function causeIn(status: number | null, stderr: string): string {
  return lastLineOf(stderr) || `ssh ended with status ${status}`;
}
