const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { VIO, exec, makeWorkload, medianTimes, newProject, remove } = require('../measure');
const { UNITS, against, printTable } = require('../table');

module.exports = async () => {
  await timeSmallProject();
  await timeRun();
};

async function timeSmallProject() {
  const cwd = await newProject('everyday');
  await makeWorkload('small', 'first', cwd, 0.001);
  const edit = () => writeFileSync(join(cwd, 'metrics.json'), JSON.stringify({ loss: Math.random() }));
  for (let made = 0; made < 10; made++) {
    edit();
    await exec([...VIO, 'commit'], { cwd });
  }
  const empty = join(process.env.BENCH_FOLDER, 'empty.js');
  writeFileSync(empty, '');
  const commands = [
    { name: 'log', target: 4 },
    { name: 'status', target: 4 },
    { name: 'commit', target: 6, before: edit },
  ].map((row) => ({ ...row, command: [...VIO, row.name], cwd }));
  const [node, ...times] = await medianTimes([{ command: [process.execPath, empty] }, ...commands]);
  const rows = commands.map(({ name, target }, at) => [
    `vio ${name}`,
    UNITS.ms(times[at]),
    ...against(times[at] / node, target),
  ]);
  printTable(
    'Everyday commands',
    ['command', 'time', 'x an empty Node program', 'target'],
    [['node empty.js', UNITS.ms(node), '', ''], ...rows],
  );
  await remove(cwd);
}

/** What `vio run` adds to a command that does nothing. */
async function timeRun() {
  const cwd = await newProject('everyday');
  await makeWorkload('small', 'first', cwd);
  await exec([...VIO, 'commit'], { cwd });
  await exec(['sync']);
  const [commit, run] = await medianTimes(
    [['commit'], ['run', '--', 'true']].map((words) => ({ command: [...VIO, ...words], cwd })),
    11,
  );
  printTable(
    'Among 50,000 unchanged files',
    ['vio commit', 'vio run -- true', 'ratio', 'target'],
    [[UNITS.ms(commit), UNITS.ms(run), ...against(run / commit, 1.6)]],
  );
  await remove(cwd);
}
