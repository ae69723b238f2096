import { VioError } from '../../src/base/errors';
import { shellQuote } from '../../src/base/text';
import { hideCredentials } from '../address';
import type { BackendOptions } from '../backend';

/** How to start `vio serve` on the far side. */
export interface Login {
  host: string;
  program: string;
  args: string[];
  /** A command with which the user can try the login alone. */
  trial: string;
}

/** No user or host can pass for an option of ssh, or means anything to the shell that runs a ProxyCommand. */
const ADDRESS = /^ssh:\/\/(\w[\w.@+-]*@)?(?:(\w[\w.-]*)|\[([\da-f:.]+)\])(?::(\d{1,5}))?(\/[^\p{Cc}\\]*)$/iu;

export function loginFor(location: string, settings: BackendOptions['ssh'] = {}): Login {
  const [, user = '', name, ipv6, port, path] = ADDRESS.exec(location) ?? [];
  const host = name ?? ipv6;
  if (!host || !path) {
    throw new VioError('usage', `${JSON.stringify(hideCredentials(location))} is not an ssh address.`, {
      hint: 'Write ssh://[user@]host[:port]/path, or ssh://host/~/path for a path in the home folder.',
    });
  }
  const folder = /^\/~(\/|$)/.test(path) ? `~/${shellQuote(path.slice(3) || '.')}` : shellQuote(path);
  const destination = [...(port ? ['-p', port] : []), user + host];
  const args = [...destination, `${settings.remoteVio || 'vio'} serve --stdio ${folder}`];
  const trial = [settings.command || 'ssh', ...destination].join(' ');
  return settings.command
    ? { host, trial, program: '/bin/sh', args: ['-c', `${settings.command} "$@"`, 'ssh', ...args] }
    : { host, trial, program: 'ssh', args: ['-T', ...args] };
}

export function chattyLogin({ host, trial }: Login, text: string): VioError {
  return new VioError('failed', `A login script on ${host} printed ${JSON.stringify(text)} before vio could answer.`, {
    hint: `Make it print only in interactive shells: \`${trial} true\` must print nothing.`,
  });
}

/** Why ssh ended before the far side's greeting. */
export function failedLogin({ host, trial }: Login, status: number | null, stderr: string): VioError {
  const lines = stderr.split(/[\r\n]+/).filter((line) => line.trim());
  const said = (lines.at(-1) ?? `ssh ended with status ${status}`).slice(0, 300).replace(/\.$/, '');
  const hint = `Check that \`${trial}\` logs in.`;
  if (/^ssh: .*not found$/.test(said) && status === 127) {
    return new VioError('failed', `The ssh command was not found (${said}).`, { hint: 'Check VIO_SSH_COMMAND.' });
  }
  if (status === 127 || /command not found|unknown command/i.test(said)) {
    return new VioError('failed', `vio was not found on ${host} (${said}).`, {
      hint: 'Install vio and Node there, or set VIO_SSH_VIO to the command that runs it.',
    });
  }
  if (status !== 255 && status !== null) {
    return new VioError('failed', `vio did not start on ${host}: ${said}.`, {
      hint: `Check that \`${trial} vio version\` works.`,
    });
  }
  if (/permission denied|authentication fail|host key verification failed/i.test(stderr)) {
    return new VioError('failed', `The login to ${host} was refused: ${said}.`, { hint });
  }
  return new VioError('transient', `Cannot reach ${host}: ${said}.`, { hint });
}
