import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const NEEDS = {
  s3: {
    programs: ['radosgw', 'radosgw-admin', 'ceph', 'ceph-mon', 'ceph-osd', 'monmaptool', 'curl'],
    packages: 'radosgw ceph-mon ceph-osd curl',
  },
  ssh: { programs: ['sshd', 'ssh', 'ssh-keygen'], packages: 'openssh-server' },
  sftp: { programs: ['sshd', 'ssh', 'ssh-keygen'], packages: 'openssh-server' },
  rclone: { programs: ['rclone'], packages: 'rclone' },
  openssl: { programs: ['openssl'], packages: 'openssl' },
  python: { programs: ['python3'], packages: 'python3' },
  tcsh: { programs: ['tcsh'], packages: 'tcsh' },
  zstd: { programs: ['zstd'], packages: 'zstd' },
  'git-lfs': { programs: ['git-lfs'], packages: 'git-lfs' },
};

export function findProgram(name) {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin', '/usr/local/sbin'];
  return folders.map((folder) => join(folder, name)).find(existsSync);
}

/** A `describe` that, without the programs for those kinds of store, fails on CI and is skipped aloud elsewhere. */
export function describeNeeding(kinds, title, body) {
  const lacking = kinds.map((kind) => NEEDS[kind]).filter((need) => need && !need.programs.every(findProgram));
  if (lacking.length === 0) return describe(title, body);
  const advice = `apt-get install --no-install-recommends ${lacking.map(({ packages }) => packages).join(' ')}`;
  if (process.env.CI === 'true') {
    return test(title, () => {
      throw new Error(`A program for these tests is missing: ${advice}`);
    });
  }
  process.stderr.write(`Skipped "${title}". To run it: ${advice}\n`);
  return describe.skip(title, body);
}
