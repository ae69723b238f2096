import fs from 'node:fs';
import { join } from 'node:path';
import { readJsonCache } from '../../src/base/local-files';
import { ownersOf } from '../../src/job/ownership/evidence';
import { fromLsof } from '../../src/job/ownership/open-files';
import { until } from '../support/repo';
import { scratch } from '../support/scratch';
import { Gate, sh, study, train } from './support';

/** Runs two jobs that write all their files while both are running. */
async function together(habit, ...flags) {
  const repo = study();
  const gate = new Gate(repo);
  repo.env.HABIT = habit;
  const jobs = [1, 2].map((seed) => repo.start('run', '--json', ...flags, ...train('--seed', seed)));
  await gate.reached(1, 2);
  const folder = join(repo.root, '.git/vio/claims');
  const hasSeenFile = (name) => readJsonCache(join(folder, name))?.written.length > 0;
  if (habit === 'keeps its file open') await until(() => fs.readdirSync(folder).filter(hasSeenFile).length === 2);
  await gate.open(1, 2);
  const ended = await Promise.all(jobs.map((job) => job.ended));
  return { repo, results: ended.map(({ stdout, stderr, status }) => ({ ...JSON.parse(stdout), stderr, status })) };
}

test.each([
  ['keeps its file open', []],
  ['prints its folder', []],
  ['prints its folder', ['--output', 'runs/*']],
])('each of two jobs gets its own files if it %s (%j)', async (habit, flags) => {
  const { repo, results } = await together(habit, ...flags);
  for (const [at, { id, metrics, runFolder, stderr, status }] of results.entries()) {
    expect([status, metrics.val_acc, repo.ok('cat', id, `${runFolder}/figure.svg`)]).toEqual([
      0,
      at + 1.2,
      `<svg>${at + 1}</svg>`,
    ]);
    expect(repo.paths(id, '--outputs')).toHaveLength(3);
    expect(stderr).not.toContain('warning');
  }
});

test('without evidence the files are saved, give no values, and one line says how to settle it', async () => {
  const { repo, results } = await together('says nothing');
  for (const { id, metrics, params, stderr } of results) {
    expect([metrics.val_acc, metrics.loss, params.width]).toEqual([undefined, 0.05, undefined]);
    expect(repo.paths(id)).toHaveLength(6);
    expect(stderr.match(/^warning: Another job may have written .* 5 more files.*--output PATH\.$/gm)).toHaveLength(1);
  }
});

test('jobs behind a launcher are told apart by their real script', () => {
  const write = 'mkdir -p "$1"; echo 1 > "$1/result"';
  const repo = study({ tracked: { 'a.sh': write, 'b.sh': write } });
  const run = (script, output) => repo.vio('run', '--output', output, '--', 'env', 'X=1', 'sh', script, output);
  run('a.sh', 'out/1');
  expect(run('a.sh', 'out/2').stderr).toContain('Left out 1 output of other jobs.');
  run('b.sh', 'out/3');
  expect(repo.paths('latest', '--inputs')).toEqual(['out/1/result', 'out/2/result']);
});

test('a job that starts beside a running one has no problems from it', async () => {
  const repo = study();
  const busy = repo.start(
    'run',
    ...sh('mkdir runs; echo started; while [ ! -e stop ]; do head -c 3000000 /dev/urandom > runs/big; done'),
  );
  await until(() => busy.output.stdout !== '');
  const { status, stdout } = await repo.start('run', '--json', ...train()).ended;
  repo.write({ stop: '' });
  await busy.ended;
  expect([status, JSON.parse(stdout).problems]).toEqual([0, []]);
});

const job = (name, fields) => ({
  job: name,
  folder: '',
  outputs: [],
  words: [],
  written: [],
  began: 0,
  ended: 1000,
  ...fields,
});

test.each([
  ['a path in the arguments', 'out/a/m.json', { words: ['--out', 'out/a'] }, { words: ['out/b'] }, 'one'],
  ['the deeper path', 'out/b/m.json', { words: ['out'] }, { words: ['/work/out/b'] }, 'other'],
  ['the same path', 'out/m.json', { words: ['out'] }, { words: ['out'] }, undefined],
  ['an open file over a mentioned one', 'm.json', { words: ['m.json'] }, { written: ['m.json'] }, 'other'],
  ['the name of a new folder', 'runs/small/m.json', { words: ['small'] }, { words: ['large'] }, 'one'],
  ['a number, which names nothing', 'runs/3/m.json', { words: ['--epochs', '3'] }, {}, undefined],
  ['a file beside an open one in a folder for all', 'runs/b.csv', { written: ['runs/a.csv'] }, {}, undefined],
  ['a file in the folder of an open one', 'runs/a/fig.png', { written: ['runs/a/log.csv'] }, {}, 'one'],
  ['a like file beside an open one', 'out/x/seed2.csv', { written: ['out/x/seed1.csv'] }, {}, undefined],
  [
    'a like file in a folder for one day',
    'out/20250331/b/log.csv',
    { written: ['out/20250331/a/log.csv'] },
    {},
    undefined,
  ],
  ['a time when the other had ended', 'm.json', {}, { ended: 400, words: ['m.json'] }, 'one'],
])('the evidence of %s', (_, path, one, other, owner) => {
  const [found] = ownersOf([{ path, changed: 500 }], [job('one', one), job('other', other)], '/work', () => true);
  expect(found?.job).toBe(owner);
});

test('lsof tells the files that are open for writing, where there is no /proc', async () => {
  const [written, read] = [join(scratch(), 'written'), __filename];
  const descriptors = [fs.openSync(written, 'w'), fs.openSync(read, 'r')];
  const open = await fromLsof([process.pid]);
  for (const descriptor of descriptors) fs.closeSync(descriptor);
  expect([open.includes(written), open.includes(read)]).toEqual([true, false]);
});
