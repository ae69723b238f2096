import fs from 'node:fs';
import { join } from 'node:path';
import { Repo, sharing } from '../support/repo';
import { scratch } from '../support/scratch';

async function sweep() {
  const repo = Repo.create({ tracked: { 'train.py': 'rate = 1\n' } });
  for (const [lr, loss] of [
    ['0.1', 0.5],
    ['0.01', 0.25],
    ['1e-3', 10],
  ]) {
    await repo.commit(
      { 'metrics.json': JSON.stringify({ loss }), 'config.yaml': 'model:\n  depth: 4' },
      { message: `=lr ${lr}`, meta: { lr } },
    );
  }
  return repo;
}

test('log filters, sorts and shows the columns that differ', async () => {
  const repo = await sweep();
  const losses = (...args) => repo.json('log', ...args).map(({ metrics }) => metrics.loss);
  expect(losses('--sort', 'loss')).toEqual([0.25, 0.5, 10]);
  expect(losses('--sort', 'metrics.loss', '--reverse', '-n', '1')).toEqual([10]);
  expect(losses('--where', 'lr<0.05', '--where', 'params.model.depth=4', '--since', '1h')).toEqual([10, 0.25]);
  expect(losses('--until', '2001-01-01')).toEqual([]);
  expect(repo.ok('log').split('\n')[0].split(/ +/)).toEqual(['id', 'time', 'meta.lr', 'metrics.loss', 'message']);
  expect(repo.ok('log', '--csv', '--columns', 'depth,message', '-n', '1')).toMatch(
    /^id,params.model.depth,message\r?\n.*,4,"?'=lr 1e-3/,
  );
  expect(repo.fails(2, 'log', '--sort', 'los')).toContain('Did you mean metrics.loss?');
});

test('the table fits the terminal', async () => {
  const repo = await sweep();
  await repo.commit(
    { 'metrics.json': JSON.stringify({ loss: 1, a_long_name: 1, another_long_name: 2 }) },
    { message: 'long '.repeat(30) },
  );
  repo.env.COLUMNS = '72';
  const lines = repo.ok('log').trim().split('\n');
  expect(Math.max(...lines.map((line) => line.length))).toBe(72);
  expect([lines[0], lines.at(-1)]).toEqual([
    expect.stringContaining('metrics.loss'),
    expect.stringContaining('more: see --columns'),
  ]);
});

test('diff opens with the code, the parameters, the metadata and the metrics', async () => {
  const repo = await sweep();
  repo.write({ 'train.py': 'rate = 2\n' }).git('commit', '-am', 'Double the rate');
  await repo.commit(
    { 'train.py': 'rate = 3\n', 'metrics.json': '{"loss": 4}', 'config.yaml': 'model:\n  depth: 8' },
    { meta: { lr: '2' } },
  );
  expect(repo.ok('diff', 'latest~1', 'latest')).toMatch(
    /^Code\n.*uncommitted changes\n {2}> \w+ Double the rate\n[\s\S]*-rate = 1\n\+rate = 3\n\nParameters\n {2}model.depth {2}4 -> 8\n\nMetadata\n {2}lr {2}1e-3 -> 2\n\nMetrics\n {2}loss {2}10 -> 4 {2}\(-6\)\n\n--- a\/config.yaml/,
  );
  expect(repo.json('diff', 'latest~1', 'latest').metrics).toEqual([{ key: 'loss', before: 10, after: 4, delta: -6 }]);
  expect(repo.ok('diff', 'latest~1', 'latest', '--text', '--', 'metrics.json')).toContain('+{"loss": 4}');
  expect(repo.ok('diff', 'latest~1', 'latest', '--tool', 'cat', '--', 'metrics.json')).toBe('{"loss":10}{"loss": 4}');
});

test('other files are read by flag and by config, and a bad one is only a warning', () => {
  const repo = Repo.create({
    files: { 'scores.csv': 'step;acc\n1;0,5\n2;0,75\n', 'conf/run.toml': 'seed = 3', 'metrics.json': '{"cut' },
  });
  const { status, stdout, stderr } = repo
    .write({ '.vio.ini': '[commit]\nparams = conf/*.toml' })
    .vio('commit', '--json', '--metrics', 'scores.csv');
  expect([status, stderr]).toEqual([0, expect.stringContaining('metrics.json')]);
  expect(JSON.parse(stdout)).toMatchObject({ metrics: { acc: 0.75 }, params: { 'conf/seed': 3 } });
});

test('tags move only by force, and a later change wins whatever the clocks say', async () => {
  const repo = await sweep();
  repo.ok('tag', 'best', 'latest~1');
  expect(repo.fails(1, 'tag', 'best')).toContain('vio tag --force best latest');
  const clock = join(scratch(), 'clock.js');
  fs.writeFileSync(clock, 'Date.now = () => 1e12;');
  repo.env.NODE_OPTIONS = `--require ${clock}`;
  repo.ok('tag', '--force', 'best');
  expect(repo.json('annotate', 'best', '-m', 'diverged', '--meta', 'keep=no', '--unset', 'lr')).toEqual(
    repo.json('log')[0],
  );
  expect(repo.json('log')[0]).toMatchObject({ tags: ['best'], message: 'diverged' });
  expect(repo.json('log')[0].meta).toEqual({ keep: 'no' });
  repo.ok('tag', '-d', 'best');
  expect(repo.json('tag')).toEqual([]);
  repo.fails(2, 'tag', 'latest');
});

test('tags and annotations from several machines at once all land', async () => {
  const repos = sharing(4);
  const id = await repos[0].commit();
  await Promise.all(
    repos.flatMap((repo, number) => [
      repo.later('tag', `t${number}`, id),
      repo.later('annotate', id, '--meta', `k${number}=v`),
    ]),
  );
  expect(repos[0].json('show', id)).toMatchObject({
    tags: ['t0', 't1', 't2', 't3'],
    meta: { k0: 'v', k1: 'v', k2: 'v', k3: 'v' },
  });
});

test('report writes one page of the chosen runs', async () => {
  const repo = await sweep();
  const page = join(scratch(), 'page.html');
  expect(repo.json('report', '--where', 'loss<1', '-o', page).runs).toBe(2);
  expect(fs.readFileSync(page, 'utf8')).toMatch(/^<!doctype html>[\s\S]*=lr 0\.01/i);
  expect(fs.readFileSync(page, 'utf8')).not.toContain('=lr 1e-3');
  expect(repo.fails(1, 'report', '--where', 'loss<0', '-o', page)).toContain('no snapshot to report on');
});

test("diff reads the worktree's metrics from the files that the commit named", () => {
  const repo = Repo.create({ files: { 'out/scores.json': '{"loss": 2}' } });
  repo.ok('-C', 'out', 'commit', '--metrics', 'scores.json');
  expect(repo.json('diff').metrics).toEqual([]);
  repo.write({ 'out/scores.json': '{"loss": 1.5}' });
  expect(repo.json('diff').metrics).toMatchObject(['loss', 'out/loss'].map((key) => ({ key, before: 2, after: 1.5 })));
});

test('diff warns of a path that neither side has, and of no other', () => {
  const repo = Repo.create({ files: { same: '1', gone: '2' } });
  repo.ok('commit');
  repo.write({ gone: null, added: '3' }).ok('commit');
  repo.write({ same: null, added: null });
  const { status, stderr } = repo.vio('diff', 'latest~1', 'latest', '--', 'same', 'gone', 'added', 's*', 'typo');
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^warning: typo is on neither side.*\n$/)]);
});
