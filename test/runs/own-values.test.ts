import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { own } from '../values/support';
import { sh, study, train } from './support';

const header = (table) => table.split('\n')[0].trim().split(/ +/);

test('an unchanged script goes through run, log, diff, rerun and report', () => {
  const repo = study();
  const records = [0.1, 0.3, 0.2].map((lr) => repo.json('run', ...train('--lr', lr)));
  expect(records[2]).toMatchObject({
    params: { lr: 0.2, width: 8 },
    metrics: { val_acc: 0.4, 'val_acc.min': 0.2, loss: 0.1 },
  });
  expect(repo.json('log', '--sort', 'val_acc').map(({ params }) => params.lr)).toEqual([0.1, 0.2, 0.3]);
  expect(header(repo.ok('log'))).toEqual([
    'id',
    'time',
    'params.lr',
    'metrics.val_acc',
    'metrics.loss',
    'params.out',
    'message',
  ]);

  const { stdout, stderr } = repo.vio('diff', 'latest~2', 'latest');
  expect([stdout, stderr]).toEqual([
    expect.stringMatching(/^Parameters\n +lr +0.1 -> 0.2\n/),
    expect.stringContaining('3 files of other runs'),
  ]);
  expect(repo.json('diff', 'latest~2', 'latest').files).toMatchObject(
    ['args.json', 'history.csv'].map((name) => ({
      status: 'modified',
      from: `${records[0].runFolder}/${name}`,
      path: `${records[2].runFolder}/${name}`,
    })),
  );
  expect(repo.json('diff', 'latest~2', 'latest', '--', '.').files).toHaveLength(5);

  const page = join(scratch(), 'report.html');
  repo.ok('report', '-o', page);
  expect(fs.readFileSync(page, 'utf8').match(/"yName":"val_acc"[^}]*"source":"history.csv"/g)).toHaveLength(3);
  repo.ok('rerun', 'latest', '--check');
});

test("a commit has the values of what is new, or else its parent's, and keeps the long keys", async () => {
  const repo = Repo.create({ files: { 'config.yaml': 'lr: 1' } });
  await repo.commit({ 'logs/version_0/metrics.csv': 'step,loss,old\n1,5,1\n' });
  const id = await repo.commit({ 'logs/version_1/metrics.csv': 'step,loss\n1,4\n', 'config.yaml': 'lr: 2' });
  await repo.commit({ notes: 'no results' });
  const [third, second] = await repo.log();
  for (const snapshot of [second, third]) {
    expect([own(snapshot), snapshot.params, snapshot.runFolder]).toEqual([
      { step: 1, loss: 4 },
      { lr: 2 },
      'logs/version_1',
    ]);
    expect(snapshot.metrics).toMatchObject({ 'logs/version_0/loss': 5, 'logs/version_1/loss': 4 });
  }
  expect([second.valuesOf, third.valuesOf]).toEqual([undefined, id]);
  expect(repo.ok('log', '--csv')).not.toContain('version_');
  expect(repo.json('log', '--where', 'version_0/loss=5')).toHaveLength(3);
});

test("earlier runs' folders never push a run's values past a limit", async () => {
  const wide = JSON.stringify(Object.fromEntries(Array.from({ length: 50 }, (_, at) => [`m${at}`, at])));
  const repo = Repo.create();
  await repo.commit(Object.fromEntries(Array.from({ length: 120 }, (_, at) => [`runs/${at}/metrics.json`, wide])));
  repo.warnings.length = 0;
  await repo.commit({ 'runs/z/deep/metrics.json': '{"loss": 1}' });
  expect([own((await repo.log())[0]), repo.warnings]).toEqual([{ loss: 1 }, []]);
});

test('a second commit of a run that goes on still has its parameters', async () => {
  const repo = Repo.create();
  await repo.commit({ 'runs/a/args.json': '{"lr": 1}', 'runs/a/history.csv': 'epoch,loss\n1,1\n2,3\n' });
  await repo.commit({ 'runs/a/history.csv': 'epoch,loss\n1,1\n2,3\n3,2\n' });
  expect((await repo.log())[0]).toMatchObject({ params: { lr: 1 }, metrics: { loss: 2, 'loss.min': 1 } });
});

test('rewriting one of several results in place keeps the keys as they were', async () => {
  const repo = Repo.create();
  await repo.commit({ 'metrics.json': '{"loss": 1}', 'eval/metrics.json': '{"loss": 2}' });
  await repo.commit({ 'eval/metrics.json': '{"loss": 3}' });
  expect((await repo.log())[0].metrics).toEqual({ loss: 1, 'eval/loss': 3 });
});

test('a commit reads a new log when nothing else gave metrics, and only what was appended to an old one', async () => {
  const repo = Repo.create();
  await repo.commit({ 'execution.out': 'epoch 1 loss=0.1\nepoch 2 loss=0.2\n' });
  await repo.commit({ 'execution.out': 'epoch 1 loss=0.1\nepoch 2 loss=0.2\nepoch 1 loss=0.5\n' });
  await repo.commit({ 'execution.out': 'loss=9\n', 'results.json': '{"acc": 1}' });
  expect((await repo.log()).map(({ metrics }) => [metrics.loss, metrics['loss.min']])).toEqual([
    [undefined, undefined],
    [0.5, 0.5],
    [0.2, 0.1],
  ]);
});

test('a table that each run appends a row to gives that row', async () => {
  const repo = Repo.create();
  await repo.commit({ 'results.csv': 'model,acc\nsvm,0.9\n' });
  await repo.commit({ 'results.csv': 'model,acc\nsvm,0.9\ntree,0.5\n' });
  expect((await repo.log())[0].metrics).toEqual({ model: 'tree', acc: 0.5 });
});

test.each([
  [['--output', 'runs/*'], {}],
  [[], { '.vio.ini': '[run]\noutput = runs/*  # one folder a run' }],
])('an output glob means the matches that the job makes (%j)', (flags, files) => {
  const repo = study({ files: { data: '1', 'runs/old/history.csv': 'epoch,val_acc\n1,9\n', ...files } });
  const { id, runFolder, run, metrics } = repo.json('run', ...flags, ...train());
  expect([run.outputs, metrics.val_acc]).toEqual([[runFolder], 0.2]);
  expect(repo.paths(id)).toEqual([
    'data',
    ...['args.json', 'figure.svg', 'history.csv'].map((name) => `${runFolder}/${name}`),
  ]);
  repo.ok('rerun', id, '--check');
});

test('one line says so when a run gives no metrics, or a glob matches nothing', () => {
  const { stderr } = Repo.create().vio('run', '--output', 'out/*', '--metrics', '*.tsv', ...sh('true'));
  expect(stderr.split('\n')).toEqual([
    expect.stringMatching(/No file matches "\*.tsv"/),
    expect.stringMatching(/wrote nothing to --output out\/\*/),
    expect.stringMatching(/^Saved /),
    expect.stringMatching(/^No metrics were found.*--metrics FILE/),
    '',
  ]);
});

test('a settings file that the command line names gives parameters', () => {
  const repo = study({ tracked: { 'configs/small.yaml': 'depth: 2\nlr: 9', 'config.yaml': 'depth: 5' } });
  expect(repo.json('run', ...train('--config', 'configs/small.yaml', '--lr', 1)).params).toMatchObject({
    depth: 2,
    lr: 1,
  });
});

test('a config that is edited during each run counts as it was at the start', () => {
  const repo = Repo.create({ files: { 'config.yaml': 'lr: 1' } });
  const rates = [1, 2, 3].map(
    (lr) => repo.json('run', ...sh(`echo 'lr: ${lr + 1}' > config.yaml; echo loss=${lr} > metrics.txt`)).params.lr,
  );
  expect(rates).toEqual([1, 2, 3]);
});

test('a parameter file that the command created is its own from then on', () => {
  const repo = Repo.create();
  expect([1, 2, 3].map((lr) => repo.json('run', ...sh(`echo 'lr: ${lr}' > params.yaml`)).params.lr)).toEqual([1, 2, 3]);
});

test('tracked results that a run writes are saved, read and compared, and edited code is not', () => {
  const repo = Repo.create({ tracked: { 'metrics.json': '{"loss": 0}\n', 'out/table.csv': '', 'model.py': '' } });
  repo.env.LOSS = '1';
  const script = 'echo "{\\"loss\\": $LOSS}" > metrics.json; echo x > out/table.csv; echo edit > model.py';
  const { id, metrics } = repo.json('run', ...sh(script));
  expect([metrics, repo.paths(id)]).toEqual([{ loss: 1 }, ['metrics.json', 'out/table.csv']]);
  expect(repo.json('status')).toMatchObject({ added: [], removed: [] });
  repo.ok('rerun', id, '--check');
  repo.env.LOSS = '2';
  expect(repo.fails(1, 'rerun', id, '--check')).toContain('metrics.json: modified');
  repo.git('checkout', '.');
  repo.env.LOSS = '0';
  expect(repo.json('run', ...sh(script)).metrics).toEqual({ loss: 0 });
});

test.each(['> train.log', '>> old.txt', '| tee train.log'])('a run with %s passes rerun --check', (redirect) => {
  const repo = study({ files: { 'old.txt': 'earlier\n' } });
  const command = `"${process.execPath}" "${repo.bin}" run -q -- node train.js ${redirect}`;
  execFileSync('sh', ['-c', command], { cwd: repo.root });
  expect(repo.vio('rerun', 'latest', '--check').status).toBe(0);
});
