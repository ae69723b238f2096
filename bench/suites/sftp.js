const { mkdirSync, readdirSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { startRelay } = require('../../test/support/servers/proxy');
const { ONLY_SFTP, startSshdIn } = require('../../test/support/servers/openssh');
const { VIO, compareTrees, exec, makeWorkload, measure, median, newProject, remove } = require('../measure');
const { UNITS, against, printTable } = require('../table');

/** Added to each round trip, half in each direction. */
const DELAY = 30;

/** One commit and one checkout, each beside OpenSSH's sftp moving the same tarball over the same link. */
async function round(project, sshd, port) {
  const scratch = join(process.env.BENCH_FOLDER, 'sftp-round');
  const [store, restored] = [join(scratch, 'store'), join(scratch, 'restored')];
  mkdirSync(restored, { recursive: true });
  const address = `sftp://127.0.0.1:${port}${store}`;
  const env = { VIO_SSH_COMMAND: `ssh -F ${sshd.config}` };
  const sftp = (line) => {
    writeFileSync(join(scratch, 'batch'), `${line}\n`);
    return measure(['sftp', '-q', '-F', sshd.config, '-P', String(port), '-b', join(scratch, 'batch'), '127.0.0.1']);
  };

  await remove(join(project, '.git/vio'));
  await exec([...VIO, 'init', '-s', address], { cwd: project, env });
  const commit = await measure([...VIO, 'commit'], { cwd: project, env });
  const tarball = join(
    store,
    readdirSync(store, { recursive: true }).find((name) => name.endsWith('.tar.zst')),
  );
  const put = await sftp(`put ${tarball} ${scratch}/copy`);
  await remove(join(scratch, 'copy'));
  const checkout = await measure([...VIO, 'checkout', 'latest', '--store', address, '--to', '.'], {
    cwd: restored,
    env,
  });
  await compareTrees(project, restored);
  await remove(restored);
  const get = await sftp(`get ${tarball} ${scratch}/copy`);
  const mebibytes = statSync(tarball).size / 2 ** 20;
  await remove(scratch);
  return { commit, put, checkout, get, mebibytes };
}

module.exports = async ({ rounds }) => {
  const project = await newProject('sftp-project');
  await makeWorkload('large', 'first', project);
  const keys = join(process.env.BENCH_FOLDER, 'sshd');
  mkdirSync(keys);
  const sshd = await startSshdIn(keys, ONLY_SFTP);
  const relay = await startRelay(sshd.port, { delay: DELAY / 2 });
  const results = [];
  try {
    while (results.length < rounds) results.push(await round(project, sshd, relay.port));
  } finally {
    await Promise.all([relay.stop(), sshd.stop(), remove(project)]);
  }

  const of = (step, field = 'time') => median(results.map((result) => result[step][field]));
  const row = (step, other, verdict) => [
    step,
    UNITS.s(of(step)),
    UNITS.s(of(other)),
    ...verdict,
    UNITS.MiB(of(step, 'memory')),
  ];
  printTable(
    `SFTP, ${UNITS.MiB(results[0].mebibytes)} with ${DELAY} ms added to each round trip`,
    ['work', 'vio', "OpenSSH's sftp", 'ratio', 'target', "vio's peak memory"],
    [
      row('commit', 'put', against(of('commit') / of('put'), 1.5)),
      row('checkout', 'get', [(of('checkout') / of('get')).toFixed(2), '']),
    ],
  );
};
