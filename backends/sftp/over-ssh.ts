import { isatty } from 'node:tty';
import { VioError } from '../../src/base/errors';
import type { BackendOptions, RemoteBackend } from '../backend';
import { causeIn, Login } from '../ssh/login';
import { SftpBackend } from './backend';
import type { Refusal } from './connection';
import { STATUS } from './packets';

/** A store at `sftp://[user@]host[:port]/path`, through the user's own ssh. */
export function openSftp(location: string, options: BackendOptions): RemoteBackend {
  const login = new Login('sftp', location, options);
  return new SftpBackend(location, {
    name: login.host,
    root: login.folder,
    mayPrompt: isatty(0) || isatty(2),
    replacesAtomically: true,
    hangsAfterFailedWrite: false,
    messages: login.messages,
    command: () => login.command('sftp', ['-s']),
    notInstalled: () => login.notInstalled(),
    unexpectedOutput: (text) => login.chattyScript(text, 'SFTP'),
    explain,

    failedToStart(status, stderr) {
      const failure = /subsystem request failed/.test(stderr) ? undefined : login.failure(status, stderr);
      const hint = `Ask for it to be switched on or, if vio is installed there, use ssh${location.slice('sftp'.length)}.`;
      return (
        failure ?? new VioError('failed', `SFTP did not start on ${login.host}: ${causeIn(status, stderr)}.`, { hint })
      );
    },
  });
}

const CAUSES: Record<number, [cause: string, hint: string]> = {
  [STATUS.noSuchFile]: [
    'no such file or folder',
    'Check the path. It starts at the root, or after /~/ at the home folder.',
  ],
  [STATUS.permissionDenied]: ['permission denied', 'Check its owner and permissions on the server.'],
};

function explain(action: string, { status, message }: Refusal): VioError {
  const [cause, hint] = CAUSES[status] ?? [
    `the server said ${JSON.stringify(message)}`,
    'SFTP gives no more detail. Check whether the disk or the quota is full, or the disk is read-only.',
  ];
  return new VioError('failed', `Cannot ${action}: ${cause}.`, { hint });
}
