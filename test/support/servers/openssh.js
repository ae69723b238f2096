// Plain JavaScript, because the benchmark loads it too.
const { execFileSync, spawn } = require('node:child_process');
const { mkdirSync, readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { freePort, stopProcess } = require('./loopback');

/** What a storage box allows: SFTP, and no command. */
const ONLY_SFTP = ['Subsystem sftp internal-sftp', 'ForceCommand internal-sftp'];

/**
 * OpenSSH for the current user, with its keys in `folder`. `settings` are further lines of its config. `config` is the
 * file with which an ssh logs in without asking, and `logins()` counts the logins so far.
 */
async function startSshdIn(folder, settings) {
  const file = (name) => join(folder, name);
  for (const key of ['host', 'user']) execFileSync('ssh-keygen', ['-q', '-t', 'ed25519', '-N', '', '-f', file(key)]);
  // Run by root, sshd insists on this folder, which its service would make.
  if (process.getuid() === 0) mkdirSync('/run/sshd', { recursive: true });
  const port = await freePort();
  const serverSettings = [
    `ListenAddress 127.0.0.1:${port}`,
    `HostKey ${file('host')}`,
    `AuthorizedKeysFile ${file('user.pub')}`,
    'PidFile none',
    'StrictModes no',
    'PasswordAuthentication no',
    'KbdInteractiveAuthentication no',
    'MaxStartups 200',
    ...settings,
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
  writeFileSync(file('ssh_config'), `${clientSettings.join('\n')}\n`);
  writeFileSync(file('known_hosts'), `test ${readFileSync(file('host.pub'))}`);

  // sshd must be started by its whole path.
  const env = { PATH: `${process.env.PATH}:/usr/sbin:/usr/local/sbin` };
  const program = execFileSync('sh', ['-c', 'command -v sshd'], { env, encoding: 'utf8' }).trim();
  const server = spawn(program, ['-D', '-e', '-f', file('sshd_config')], { stdio: ['ignore', 'ignore', 'pipe'] });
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
  return { port, config: file('ssh_config'), logins: () => log.split('Accepted publickey').length - 1, stop };
}

module.exports = { ONLY_SFTP, startSshdIn };
