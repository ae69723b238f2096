import fs from 'node:fs';
import { join } from 'node:path';
import { noise } from '../support/random';
import { until } from '../support/repo';
import { scratch } from '../support/scratch';
import { readTree } from '../support/tree';
import { Gate, sh, study, train } from './support';

const journals = (repo) => fs.readdirSync(join(repo.root, '.git/vio/runs'));

function withStore() {
  const repo = study({ files: { data: noise(3_000_000), note: 'before' } });
  const store = join(scratch(), 'store');
  repo.ok('init', store);
  const away = () => fs.renameSync(store, `${store}.away`);
  return { repo, store, away, back: () => fs.renameSync(`${store}.away`, store) };
}

async function expectWhole(repo, id) {
  expect(Object.keys(readTree(await repo.restore(id)))).toEqual(expect.arrayContaining(['data', 'note']));
  expect(repo.ok('show', id, '--console')).toContain('epoch 1 loss=');
  expect([repo.json('log', '--all').filter(({ kind }) => kind === 'inputs'), journals(repo)]).toEqual([[], []]);
  repo.ok('verify');
}

test.each([[[]], [['--full']]])('a run whose store is away at its end waits, and is sent on (%j)', async (flags) => {
  const { repo, store, away, back } = withStore();
  const gate = new Gate(repo);
  const { ended } = repo.start('run', '--json', ...flags, ...train());
  await gate.reached(0);
  away();
  repo.write({ note: 'during' });
  await gate.open(0);
  const { status, stdout, stderr } = await ended;
  expect([status, stderr, fs.existsSync(store)]).toEqual([0, expect.stringContaining("kept in git's folder"), false]);
  expect(repo.fails(1, 'status')).toContain("Waiting for it in git's folder: 1 run");

  const { id, runFolder } = JSON.parse(stdout);
  fs.rmSync(join(repo.root, 'runs'), { recursive: true });
  back();
  expect(repo.ok('status')).toContain('Waiting for the store: 1 run');
  repo.ok('commit');
  expect(repo.json('show', id).metrics.val_acc).toBe(0.2);
  expect(repo.ok('cat', id, `${runFolder}/figure.svg`)).toBe('<svg>0</svg>');
  await expectWhole(repo, id);
  expect(
    fs
      .readdirSync(join(repo.root, '.git/vio/outbox/snapshots'), { recursive: true })
      .filter((name) => name.includes('.')),
  ).toEqual([]);
});

test('runs start while the store is away, and no store appears in its place', async () => {
  const { repo, store, away, back } = withStore();
  away();
  const ids = [0.1, 0.2].map((lr) => repo.json('run', ...train('--lr', lr)).id);
  expect(fs.existsSync(store)).toBe(false);
  back();
  const { id } = repo.json('run', ...train());
  expect(repo.json('log').map((record) => [record.id, record.parents])).toEqual([
    [id, [ids[1]]],
    [ids[1], [ids[0]]],
    [ids[0], []],
  ]);
  for (const waited of ids) await expectWhole(repo, waited);
});

test('a run that waits for a mistyped store can be pulled from the outbox', () => {
  const repo = study();
  const { id } = repo.json('run', '--store', '../no/such/store', ...train());
  repo.ok('commit');
  expect(repo.json('status').unsavedRuns).toMatchObject([{ state: 'waiting' }]);
  repo.ok('pull', '.git/vio/outbox', id);
  repo.ok('commit');
  expect([repo.json('show', id).metrics.val_acc, journals(repo)]).toEqual([0.2, []]);
});

test('a run whose vio is killed is saved as cut off, with its console and its values so far', async () => {
  const { repo } = withStore();
  const gate = new Gate(repo);
  const { child, output, ended } = repo.start('run', '-m', 'long', ...train('--lr', 0.5));
  await gate.reached(0);
  await until(() => output.stdout !== '');
  repo.ok('commit');
  expect(repo.json('log').map(({ kind }) => kind)).toEqual(['commit']);
  child.kill('SIGKILL');
  await ended;
  await until(() => repo.json('status').unsavedRuns[0].state === 'cut off');

  expect(repo.vio('commit').stderr).toMatch(/a run that was cut off: .*train.js --lr 0.5/);
  const [record, ...others] = repo.json('log', '--where', 'kind=run');
  expect([record, others]).toMatchObject([
    { message: 'long', params: { lr: 0.5 }, metrics: { val_acc: 0.5, loss: 0.5 }, run: { cutOff: true, exitCode: -1 } },
    [],
  ]);
  expect(repo.ok('log')).toContain('[cut off] long');
  await expectWhole(repo, record.id);
});

test('a job on another machine counts as cut off only after a long silence, and replaces that record if it wakes', async () => {
  const { repo } = withStore();
  const gate = new Gate(repo);
  const otherHost = join(scratch(), 'host.js');
  fs.writeFileSync(otherHost, "require('node:os').hostname = () => 'node7';");
  repo.env.NODE_OPTIONS = `--require ${otherHost}`;
  const { ended } = repo.start('run', ...train());
  delete repo.env.NODE_OPTIONS;
  await gate.reached(0);
  const runs = () => repo.json('log', '--where', 'kind=run').map(({ run, host }) => [run.exitCode, host]);
  repo.ok('commit');
  expect([runs(), repo.json('status').unsavedRuns[0].state]).toEqual([[], 'running']);

  const journal = join(repo.root, '.git/vio/runs', journals(repo)[0]);
  const hourAgo = new Date(Date.now() - 3_600_000);
  for (const name of fs.readdirSync(journal)) fs.utimesSync(join(journal, name), hourAgo, hourAgo);
  repo.ok('commit');
  repo.ok('commit');
  expect(runs()).toEqual([[-1, 'node7']]);
  await gate.open(0);
  await ended;
  expect(runs()).toEqual([[0, 'node7']]);
  await expectWhole(repo, 'latest');
});

test('a mistake on the command line is not blamed on the store', () => {
  const repo = study({ files: { 'train.js': 'edited' } });
  expect(repo.fails(1, 'run', '--require-clean', ...sh('true'))).toMatch(/^error: Tracked files have uncommitted/);
  expect(journals(repo)).toEqual([]);
});
