import fs from 'node:fs';
import { join } from 'node:path';
import { noise } from '../support/random';
import { Repo, until } from '../support/repo';
import { scratch } from '../support/scratch';
import { fingerprint, readTree } from '../support/tree';

const sh = (script) => ['--', 'sh', '-c', script];

test('records the command, its ending, its console, its inputs and its outputs', () => {
  const repo = Repo.create({ tracked: { 'params.yaml': 'lr: 0.5\napi_key: hunter2\n' }, files: { 'work/data': '1' } });
  repo.env = { SLURM_JOB_ID: '7', OMP_NUM_THREADS: '2', SEED: '3', PASSWORD: 'hunter2' };
  repo.write({ '.vio.ini': '[run]\nenv = SEED' });
  const script = 'printf "%s|" "$@"; echo oops >&2; echo \'{"loss": 0.25}\' > metrics.json; exit 5';
  const typed = ['1e-3', '007', '--json', 'a b', '', '$HOME', '--'];
  const { status, stdout, stderr } = repo.vio('-C', 'work', 'run', ...sh(script), 'sh', ...typed);
  expect([status, stdout, stderr]).toEqual([5, `${typed.join('|')}|`, expect.stringMatching(/^oops\nSaved /)]);
  const record = repo.json('show', 'latest');
  expect(record).toMatchObject({
    kind: 'run',
    metrics: { loss: 0.25, 'work/loss': 0.25 },
    run: { exitCode: 5, folder: 'work', seconds: expect.any(Number) },
  });
  expect([record.params, record.run.command.slice(4)]).toEqual([{ lr: 0.5, json: 'a b' }, typed]);
  expect(record.run.env).toEqual({ SLURM_JOB_ID: '7', OMP_NUM_THREADS: '2', SEED: '3' });
  expect([repo.paths('latest', '--inputs'), repo.paths('latest', '--outputs')]).toEqual([
    ['work/data'],
    ['work/metrics.json'],
  ]);
  expect(repo.ok('show', '--console')).toContain('oops');
  expect(repo.json('log', '--all')).toHaveLength(1);
});

test('takes the code and the inputs as they were before the command started', () => {
  const repo = Repo.create({
    tracked: { code: 'committed\n' },
    files: { code: 'before\n', 'params.json': '{"lr": 1}' },
  });
  const commit = repo.git('rev-parse', 'HEAD');
  const edits =
    'cat code params.json > out; echo later > code; echo \'{"lr": 2}\' > params.json; git commit -qam Later';
  expect(repo.json('run', ...sh(edits))).toMatchObject({ commit, dirty: true, params: { lr: 1 } });
  expect(repo.ok('show', '--patch')).toContain('+before');
  repo.ok('gc');
  repo.ok('rerun', 'latest', '--check');
  expect(repo.ok('cat', 'latest', 'out')).toBe('before\n{"lr": 1}');
});

test('a command that writes its own parameters has those recorded, and a crashed one inherits no metrics', () => {
  const repo = Repo.create({ files: { 'params.ini': 'lr=0', 'metrics.txt': 'loss=0' } });
  for (const lr of [1, 2]) {
    repo.ok('commit');
    const record = repo.json('run', ...sh(`echo lr=${lr} > params.ini; echo loss=${lr} > metrics.txt`));
    expect(record).toMatchObject({ params: { lr }, metrics: { loss: lr } });
  }
  expect(repo.vio('run', ...sh('kill -9 $$')).status).toBe(137);
  expect(repo.json('show', 'latest')).toMatchObject({ files: 2, run: { signal: 'SIGKILL' } });
  expect(repo.json('show', 'latest').metrics).toEqual({});
});

test.each([
  ['SIGINT', 130],
  ['SIGTERM', 143],
])('%s reaches the command, and what exists is saved', async (signal, status) => {
  const repo = Repo.create();
  const { child, output, ended } = repo.start(
    'run',
    ...sh(`trap 'echo last > checkpoint; exit ${status}' INT TERM; echo ready; sleep 100`),
  );
  await until(() => output.stdout === 'ready\n');
  child.kill(signal);
  expect((await ended).status).toBe(status);
  expect(repo.ok('cat', 'latest', 'checkpoint')).toBe('last\n');
});

test('a command that cannot start is a clear error, and leaves no snapshot', () => {
  const repo = Repo.create({ files: { script: 'echo' } });
  expect(repo.fails(1, 'run', '--', 'no-such-program')).toContain('there is no such command');
  expect(repo.fails(1, 'run', '--', './script')).toContain('chmod +x ./script');
  expect(repo.json('log', '--all')).toEqual([]);
});

test('eight jobs at once in one worktree each get their own files and metrics', async () => {
  const job =
    'mkdir -p "runs/$1"; echo "{\\"loss\\": $1}" > "runs/$1/metrics.json"; echo "seed: $1" > "runs/$1/params.yaml"; sleep 0.$1';
  const repo = Repo.create({ tracked: { 'job.sh': job }, files: { data: 'input' } });
  const start = (seed) => repo.later('run', '--json', '--output', `runs/${seed}`, '--', 'sh', 'job.sh', `${seed}`);
  const records = [...(await Promise.all([0, 1, 2, 3, 4, 5, 6, 7].map(start))), await start(8)].map((text) =>
    JSON.parse(text),
  );
  for (const [seed, { id, metrics, params }] of records.entries()) {
    expect([metrics, params]).toEqual([{ loss: seed }, { seed }]);
    expect(repo.paths(id)).toEqual(['data', `runs/${seed}/metrics.json`, `runs/${seed}/params.yaml`]);
  }
  expect(repo.ok('diff', records[1].id, records[2].id)).toContain(
    '--- a/runs/1/metrics.json\n+++ b/runs/2/metrics.json\n  loss: 1 -> 2',
  );
  repo.ok('rerun', records[3].id, '--check');
  repo.ok('run', '--output', 'summary', ...sh('cat runs/*/params.yaml > summary'));
  expect(repo.paths('latest', '--inputs')).toHaveLength(19);
});

test('an --output behind a link is saved', () => {
  const repo = Repo.create({ files: { outputs: { link: scratch() } } });
  const record = repo.json(
    'run',
    '--output',
    'outputs/1',
    ...sh('mkdir outputs/1; echo loss=1 > outputs/1/metrics.txt'),
  );
  expect([record.metrics, repo.paths('latest')]).toEqual([{ loss: 1 }, ['outputs/1/metrics.txt']]);
  repo.ok('rerun', 'latest', '--check');
});

test('rerun gets edits to Latin-1, binary and submodule files exactly, and never touches the worktree', async () => {
  const library = Repo.create({ tracked: { code: 'library' } });
  const repo = Repo.create({ tracked: { latin: 'x', binary: 'y', gone: 'z' } });
  repo.git('submodule', 'add', library.root, 'sub');
  repo.git('commit', '-m', 'Add a submodule');
  repo.write({
    latin: Buffer.from('caf\xe9\r\n', 'latin1'),
    binary: noise(999),
    'sub/code': 'edited',
    gone: null,
    input: 'data',
  });
  repo.env.SLURM_ARRAY_TASK_ID = '4';
  const { id } = repo.json(
    'run',
    ...sh(`{ cksum latin binary sub/code input; ls gone; echo $SLURM_ARRAY_TASK_ID; } > ${repo.root}/out 2>&1; true`),
  );
  const expected = repo.read('out');
  repo.git('checkout', '.');
  repo.write({ 'sub/code': 'library', input: 'other', out: 'mine' }).env = {};
  const before = [fingerprint(repo.root), repo.git('worktree', 'list'), repo.json('status').current];
  expect(repo.vio('rerun', id, '--check')).toMatchObject({
    status: 0,
    stderr: expect.stringMatching(/^Running: SLURM_ARRAY_TASK_ID=4 sh -c /),
  });
  expect([fingerprint(repo.root), repo.git('worktree', 'list'), repo.json('status').current]).toEqual(before);
  expect(repo.json('show', 'latest')).toMatchObject({ parents: [id], dirty: true, run: { rerunOf: id } });
  expect(readTree(await repo.restore('latest'))).toEqual({ input: 'data', out: expected });
  expect(fs.readdirSync(join(repo.root, '.git/vio/scratch'))).toEqual([]);
});

test('rerun --check names each output that differs, and a tolerance hides noise', () => {
  const repo = Repo.create();
  repo.env.NOISE = '1';
  const { id } = repo.json('run', ...sh('echo "{\\"loss\\": 0.500000$NOISE}" > metrics.json; echo same > other'));
  repo.env.NOISE = '2';
  expect(repo.fails(1, 'rerun', id, '--check')).toMatch(
    /differently:\n {2}metrics.json: modified\nTo see how: vio diff /,
  );
  repo.ok('rerun', id, '--check', '--rtol', '1e-5');
  expect(repo.vio('diff', id, 'latest', '--exit-code', '--atol', '1e-5')).toMatchObject({ status: 0, stdout: '' });
  repo.ok('commit');
  expect(repo.fails(1, 'rerun', 'latest')).toContain('was not made by `vio run`');
});

test("diff and rerun find a run's --metrics from another folder and in another clone", () => {
  const repo = Repo.create({ tracked: { 'sub/code': '' } });
  const names = ['../above.json', 'beside.json', join(repo.root, 'absolute.json')];
  const write = sh(`for name in ../above beside ../absolute; do echo "{\\"\${name#../}\\": 1}" > $name.json; done`);
  const { id, metrics } = repo.json('run', '-C', 'sub', ...names.flatMap((name) => ['--metrics', name]), ...write);
  expect(metrics).toEqual({ above: 1, 'sub/beside': 1, absolute: 1 });
  expect(repo.json('diff', id).metrics).toEqual([]);
  expect(repo.json('rerun', id).metrics).toEqual(metrics);
  expect(repo.clone().json('rerun', id, '--store', repo.store).metrics).toEqual(metrics);
});
