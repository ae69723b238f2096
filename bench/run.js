// Usage: npm run bench -- [SUITE]... [--rounds N]. docs/performance.md has the method.
const { spawnSync } = require('node:child_process');
const { mkdtempSync, rmSync } = require('node:fs');
const { availableParallelism, cpus, tmpdir } = require('node:os');
const { join } = require('node:path');
const { parseArgs } = require('node:util');

/** With the programs that each needs. */
const SUITES = {
  workloads: ['restic', 'borg', 'zstd', '/usr/bin/time'],
  everyday: [],
  history: [],
  scale: ['/usr/bin/time'],
  checkpoints: ['restic', 'borg', '/usr/bin/python3', '/usr/bin/time'],
  sftp: ['sshd', 'ssh', 'sftp', '/usr/bin/time'],
  s3: ['restic', 'radosgw', 'ceph-mon', 'ceph-osd', 'curl', '/usr/bin/time'],
};

async function main() {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { rounds: { type: 'string', default: '3' } },
  });
  const names = positionals.length > 0 ? positionals : ['workloads', 'everyday'];
  const suites = names.includes('all') ? Object.keys(SUITES) : names;
  for (const name of suites) {
    if (!SUITES[name])
      throw new Error(`There is no suite ${name}. Name all, or some of: ${Object.keys(SUITES).join(', ')}.`);
    const missing = SUITES[name].find((program) => spawnSync('sh', ['-c', `command -v ${program}`]).status !== 0);
    if (missing) throw new Error(`${missing} is missing. docs/performance.md lists the packages to install.`);
  }

  const folder = mkdtempSync(join(tmpdir(), 'vio-bench-'));
  process.on('exit', () => rmSync(folder, { recursive: true, force: true })).on('SIGINT', () => process.exit(130));
  // Extra certificates add a fixed time to every start of Node, which would flatter the ratios to an empty program.
  for (const name of Object.keys(process.env))
    if (/^(NODE_EXTRA_CA_CERTS$|AWS_|VIO_STORE$|GIT_)/.test(name)) delete process.env[name];
  Object.assign(process.env, {
    BENCH_FOLDER: folder,
    XDG_CACHE_HOME: join(folder, 'cache'),
    BORG_BASE_DIR: join(folder, 'borg'),
    RESTIC_PASSWORD: 'benchmark',
    // Only the S3 suite needs a server, and it names its own.
    AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
    AWS_EC2_METADATA_DISABLED: 'true',
    GIT_AUTHOR_NAME: 'Benchmark',
    GIT_AUTHOR_EMAIL: 'benchmark@example.com',
    GIT_COMMITTER_NAME: 'Benchmark',
    GIT_COMMITTER_EMAIL: 'benchmark@example.com',
  });
  console.log(`${availableParallelism()} cores of ${cpus()[0].model}, Node ${process.version}\n`);
  for (const name of suites) await require(`./suites/${name}`)({ rounds: Number(values.rounds) });
}

main().catch((error) => {
  console.error(error.message);
  process.exitCode = 1;
});
