import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { Repo } from './repo';
import { scratch } from './scratch';

export const isRoot = process.getuid() === 0;
export const hasZstd = spawnSync('zstd', ['--version']).status === 0;

let installed = '';

/** root may read anything, so under root the repository is handed to another user, and vio runs as that user. */
export function asOrdinaryUser(repo, uid = 60001, gid = uid) {
  if (!isRoot) return repo;
  // The checkout may lie in a folder that only root can enter.
  if (!installed) {
    installed = scratch();
    for (const part of ['bin', 'dist', 'package.json', 'node_modules/@toondepauw']) {
      cpSync(join(__dirname, '../..', part), join(installed, part), {
        recursive: true,
        filter: (path) => !path.endsWith('.code'),
      });
    }
  }
  execFileSync('chown', ['-hR', `${uid}:${gid}`, repo.root]);
  return Object.assign(new Repo(repo.root), {
    env: repo.env,
    bin: join(installed, 'bin/vio.js'),
    spawnOptions: { uid, gid },
  });
}

/** A test that runs where it can, and otherwise says why not. On CI it must run. */
export function testIf(isPossible, need, title, body) {
  if (isPossible || process.env.CI === 'true') return test(title, body);
  process.stderr.write(`Skipped "${title}". It needs ${need}.\n`);
  return test.skip(title, body);
}
