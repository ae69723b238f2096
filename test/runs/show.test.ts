import fs from 'node:fs';
import { sparkline } from '../../src/cli/sparkline';
import * as vio from '../../src/index';
import { Repo, sharing, until } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn } from '../support/tree';

const TRAIN = `printf 'epoch,loss\\n1,8\\n2,2\\n3,1\\n' > history.csv
for step in 1 2 3; do echo "epoch $step loss=9 acc=0.$step"; done`;

test.each([
  [[0, 1, 2, 3, 4, 5, 6, 7], 8, '▁▂▃▄▅▆▇█'],
  [[0, 0, 0, 0, 7, 7, 7, 7], 2, '▁█'],
  [[3, 3, 3], 8, '▅▅▅'],
  [[-1e308, 1e308], 8, '▁█'],
])('the plot of %j in %d characters', (y, width, plot) => {
  expect(sparkline({ x: y.map((_, at) => at), y }, width)).toBe(plot);
});

test("show plots a file's series, and those that only the console has; lost content costs only the plots", async () => {
  const repo = Repo.create();
  await vio.run(['sh', '-c', TRAIN], repo.settings);
  expect(repo.ok('show')).toContain(
    'Curves:\n  loss  █▂▁  8 -> 1, epoch 1 to 3\n  acc   ▁▅█  0.1 -> 0.3, epoch 1 to 3\n',
  );
  expect(repo.json('show')).not.toHaveProperty('curves');
  for (const ending of ['.tar.zst', '.index']) {
    for (const path of filesIn(repo.store, ending)) fs.rmSync(path);
    expect(repo.vio('show')).toMatchObject({
      status: 0,
      stdout: expect.stringContaining('loss = 1'),
      stderr: expect.stringContaining('No plots for'),
    });
  }
});

test('a job is shown while it runs, also with its store away, and after it was cut off', async () => {
  const [repo] = sharing(1, { tracked: { 'code.py': 'old\n' }, files: { 'code.py': 'new\n' } });
  const gate = `${scratch()}/started`;
  const { child, ended } = repo.start('run', '--', 'sh', '-c', `${TRAIN}; : > ${gate}; sleep 100`);
  const state = async () => (await vio.status(repo.settings)).unsavedRuns[0];
  let short = '';
  try {
    await until(() => fs.existsSync(gate));
    short = (await state()).id.replace(/^(.{7}).*(#\d+).*/, '$1$2');
    const shown = (options) => vio.show(short, { ...repo.settings, ...options });
    await until(async () => (await shown({ console: true })).console.includes('acc=0.3'));
    expect(repo.ok('show', short)).toMatch(/still running.*loss {2}█▂▁/s);
    expect((await shown({ patch: true })).patch).toContain('-old\n+new\n');
    fs.renameSync(repo.env.VIO_STORE, `${repo.env.VIO_STORE}.away`);
    expect(repo.ok('show', short, '--console')).toMatch(/^epoch 1 loss=9 acc=0.1\n/);
    fs.renameSync(`${repo.env.VIO_STORE}.away`, repo.env.VIO_STORE);
  } finally {
    child.kill('SIGKILL');
  }
  await ended;
  await until(async () => (await state()).state === 'cut off');
  expect(repo.ok('show', short)).toMatch(/result +cut off/);
});

test('cat gives a file as a run found it, or only if the run wrote it', async () => {
  const repo = Repo.create({ files: { state: 'before', data: 'data' } });
  await vio.run(['sh', '-c', 'printf after > state'], repo.settings);
  expect(repo.ok('cat', 'latest', 'state', '--inputs')).toBe('before');
  expect(repo.ok('cat', 'latest', 'state', '--outputs')).toBe('after');
  expect(repo.fails(1, 'cat', 'latest', 'data', '--outputs')).toMatch(/not among the outputs.* --outputs`/);
  await repo.commit();
  expect(repo.fails(1, 'cat', 'latest', 'data', '--inputs')).toMatch(/no inputs, since it is not a run/);
});

test('show names the machine, and prints the packages of a run', async () => {
  const python = { content: '#!/bin/sh\n', mode: 0o755 };
  const repo = Repo.create({
    files: {
      '.venv/pyvenv.cfg': 'version = 3.12.1\n',
      '.venv/bin/python': python,
      '.venv/lib/python3.12/site-packages/numpy-2.1.0.dist-info/METADATA': '',
    },
  });
  await vio.run(['.venv/bin/python'], repo.settings);
  expect(repo.ok('show')).toMatch(/\ncode .*, saved\n.*\nos .*\npython +3\.12\.1.*\npackages +see --packages/s);
  expect(repo.ok('show', '--packages')).toBe('numpy==2.1.0\n');
});
