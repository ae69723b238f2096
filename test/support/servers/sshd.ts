import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { shellQuote } from '../../../src/base/text';
import { scratch } from '../scratch';
import { startSshdIn } from './openssh';

/** The program that sshd runs for SFTP, where Debian, Fedora and macOS keep it. */
export const SFTP_SERVER = ['/usr/lib/openssh', '/usr/libexec/openssh', '/usr/libexec']
  .map((folder) => `${folder}/sftp-server`)
  .find(existsSync);

/**
 * An sshd whose user has a home of its own. `command` is an ssh that logs in without asking, and
 * `commandWith(...lines)` is one with further lines in its config.
 */
export async function startSshd(settings = ['AcceptEnv GIT_PROTOCOL']) {
  const home = scratch();
  const server = await startSshdIn(scratch(), [`SetEnv HOME=${home}`, ...settings]);
  const commandWith = (...lines) => {
    const config = join(scratch(), 'ssh_config');
    writeFileSync(config, [...lines, readFileSync(server.config)].join('\n'));
    return `ssh -F ${shellQuote(config)}`;
  };
  return { ...server, home, command: commandWith(), commandWith };
}
