const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { VIO, exec, makeWorkload, medianTimes, newProject, remove } = require('../measure');
const { UNITS, against, printTable } = require('../table');

const SNAPSHOTS_A_COMMIT = 20;

const edit = (cwd) =>
  writeFileSync(join(cwd, 'metrics.json'), JSON.stringify({ loss: Math.random(), accuracy: Math.random() }));

/** Real commits, through the library, which spares starting a process for each. */
async function projectWith(snapshots) {
  const folder = await newProject(`history-${snapshots}`);
  await makeWorkload('small', 'first', folder, 0.001);
  for (let made = 0; made < snapshots; made++) {
    if (made % SNAPSHOTS_A_COMMIT === 0)
      await exec(['git', 'commit', '-q', '--allow-empty', '-m', `${made}`], { cwd: folder });
    edit(folder);
    await require('../..').commit({
      folder,
      message: `run ${made}`,
      meta: { seed: `${made}`, lr: `${Math.random()}` },
    });
  }
  return folder;
}

module.exports = async () => {
  const folders = [await projectWith(10), await projectWith(10_000)];
  const rows = [];
  for (const [words, target] of [
    [['log', '--where', 'loss<0.01'], 5],
    [['commit'], 2],
  ]) {
    const [few, many] = await medianTimes(
      folders.map((cwd) => ({ command: [...VIO, ...words], cwd, before: () => edit(cwd) })),
    );
    rows.push([`vio ${words.slice(0, 2).join(' ')}`, UNITS.ms(few), UNITS.ms(many), ...against(many / few, target)]);
  }
  printTable('A long history', ['command', '10 snapshots', '10,000 snapshots', 'ratio', 'target'], rows);
  await remove(...folders);
};
