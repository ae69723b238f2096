import { execFileSync, spawn } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shellQuote } from '../../../src/base/text';
import { scratch } from '../scratch';
import { freePort, stopProcess } from './loopback';
import { findProgram } from './programs';

/** What a storage box allows: SFTP, and no command. */
export const ONLY_SFTP = ['Subsystem sftp internal-sftp', 'ForceCommand internal-sftp'];

/**
 * OpenSSH for the current user, with a home of its own. `settings` are further lines of its config. `command` is an ssh
 * that logs in without asking, and `commandWith(...lines)` one with further lines in its own config.
 */
export async function startSshd(settings = ['AcceptEnv GIT_PROTOCOL']) {
  const folder = scratch();
  const home = scratch();
  const file = (name) => join(folder, name);
  for (const key of ['host', 'user']) execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', file(key)]);
  // Run by root, sshd insists on this folder, which its service would make.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  const port = await freePort();
  const serverSettings = [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${file('host')}`,
    `AuthorizedKeysFile ${file('user.pub')}`,
    `SetEnv HOME=${home}`,
    ...settings,
    'PidFile none',
    'StrictModes no',
    'PasswordAuthentication no',
    'KbdInteractiveAuthentication no',
    'MaxStartups 200',
  ];
  const clientSettings = [
    `IdentityFile ${file('user')}`,
    `UserKnownHostsFile ${file('known_hosts')}`,
    'HostKeyAlias test',
    'IdentitiesOnly yes',
    'IdentityAgent none',
    'BatchMode yes',
    'KexAlgorithms curve25519-sha256',
  ];
  writeFileSync(file('sshd_config'), `${serverSettings.join('\n')}\n`);
  writeFileSync(file('known_hosts'), `test ${readFileSync(file('host.pub'))}`);

  const args = ['-D', '-e', '-f', file('sshd_config')];
  const server = spawn(findProgram('sshd'), args, { stdio: ['ignore', 'ignore', 'pipe'] });
  let log = '';
  await new Promise((resolve, reject) => {
    server.stderr.on('data', (piece) => {
      log += piece;
      if (log.includes('Server listening')) resolve();
    });
    server.on('error', reject).on('exit', () => reject(new Error(`sshd did not start: ${log}`)));
  });
  const stop = async () => {
    await stopProcess(server);
    server.stderr.destroy();
  };
  const commandWith = (...lines) => {
    const config = join(scratch(), 'ssh_config');
    writeFileSync(config, `${[...lines, ...clientSettings].join('\n')}\n`);
    return `ssh -F ${shellQuote(config)}`;
  };
  return { port, home, command: commandWith(), commandWith, stop };
}
