import { VioError } from '../../src/base/errors';
import type { BackendOptions } from '../backend';
import type { PipeProgram } from '../pipe';
import { causeIn, Login } from './login';

/** The ssh that starts `vio serve` on the far side. */
export function remoteVio(location: string, options: BackendOptions): PipeProgram {
  const login = new Login('ssh', location, options);
  const { host, folder } = login;
  const path = (folder.startsWith('/') ? '' : '~/') + quoteForAnyShell(folder);
  const useSftp = `Use sftp${location.slice('ssh'.length)}, which needs nothing installed there.`;
  return {
    name: host,
    messages: login.messages,
    command: () => login.command(`${options.ssh?.remoteVio || 'vio'} serve --stdio ${path}`),
    notInstalled: () => login.notInstalled(),

    unexpectedOutput(text) {
      if (!/\bsftp\b/i.test(text)) return login.chattyScript(text, 'vio');
      return new VioError('failed', `${host} runs no commands: it said ${JSON.stringify(text)}.`, { hint: useSftp });
    },

    failedToStart(status, stderr) {
      const failure = login.failure(status, stderr);
      if (failure) return failure;
      const said = causeIn(status, stderr);
      if (status === 127 || /command not found|unknown command/i.test(said)) {
        return new VioError('failed', `vio was not found on ${host} (${said}).`, {
          hint: `${useSftp} Or install vio and Node there, or set VIO_SSH_VIO to the command that runs it.`,
        });
      }
      return new VioError('failed', `vio did not start on ${host}: ${said}.`, {
        hint: `${useSftp} Or check that \`${login.trial} vio version\` works.`,
      });
    },
  };
}

/** The login shell may be tcsh, which expands `!` even within single quotes, and starts a comment at a bare `#`. */
function quoteForAnyShell(word: string): string {
  return /^[\w./-]+$/.test(word) ? word : `'${word.replace(/['!]/g, "'\\$&'")}'`;
}
