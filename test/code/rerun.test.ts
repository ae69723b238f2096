import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { Relocator } from '../../src/job/rerun/relocate';
import { Repo, sharing } from '../support/repo';
import { scratch } from '../support/scratch';
import { readTree, writeTree } from '../support/tree';
import { isRoot, testIf } from '../support/users';

const sh = (script, ...args) => ['--', 'sh', '-c', script, ...args];

function linkTo(target) {
  const link = join(scratch(), 'link');
  fs.symlinkSync(target, link);
  return link;
}

test.each([['sha1'], ['sha256']])(
  'a colleague without the %s commit reruns it, and git names that commit',
  (format) => {
    const init = [`--object-format=${format}`];
    const repo = Repo.create({ init, tracked: { code: 'old', 'metrics.json': '{"loss": 1}\n' } });
    const inner = Repo.create({ init, tracked: { code: 'library' } });
    repo.git('submodule', 'add', inner.root, 'sub');
    repo.git('commit', '-m', 'Add a submodule');
    const script = `set -e; { cat code sub/code; git rev-parse HEAD; git -C sub rev-parse HEAD; git status -s -uno; } > out
    echo '{"loss": 1}' > metrics.json`;
    const { id, commit } = repo.json('run', ...sh(script));
    const colleague = Repo.create({ tracked: { code: 'other' } });
    const repeated = colleague.json('rerun', id, '--check', '--store', repo.store);
    expect(repeated).toMatchObject({ commit, dirty: false, codeSaved: true, differences: [] });
  },
);

test('where git has the commit, the clone has its history and tags', () => {
  const repo = Repo.create({ tracked: { code: 'old' } });
  repo.git('tag', '-a', '-m', 'One', 'v1');
  repo.write({ code: 'edited' });
  repo.ok('run', ...sh('{ git describe --dirty; git log --format=%s; git status -s -uno; } > out'));
  expect(repo.ok('cat', 'latest', 'out')).toBe('v1-dirty\nStart\n M code\n');
  repo.ok('rerun', 'latest', '--check');
});

testIf(isRoot, 'root', 'a repository of another owner that git trusts can be rerun', () => {
  const repo = Repo.create({ tracked: { code: 'text' } });
  repo.ok('run', ...sh('{ cat code; git rev-parse HEAD; } > out'));
  execFileSync('chown', ['-hR', '60001', repo.root]);
  expect(repo.fails(1, 'rerun', 'latest')).toContain('safe.directory');
  repo.env.GIT_CONFIG_GLOBAL = join(scratch(), 'gitconfig');
  fs.writeFileSync(repo.env.GIT_CONFIG_GLOBAL, `[safe]\ndirectory = ${repo.root}\n`);
  repo.ok('rerun', 'latest', '--check');
});

test('paths into the worktree lead into the scratch clone, however they are spelled', () => {
  const home = join(scratch(), 'my project');
  writeTree(home, { 'out/file': '', '.venv/pyvenv.cfg': '' });
  const [link, inner] = [linkTo(home), linkTo(join(home, 'out'))];
  const relocator = new Relocator(home, '/gone/work', '/S');
  const cases = {
    [`${link}/out`]: '/S/out',
    [`--out=${inner}/new`]: '--out=/S/out/new',
    [`-I${home}/src`]: '-I/S/src',
    [`/usr/lib:${link}:/gone/work/src`]: '/usr/lib:/S:/S/src',
    [`sqlite:///${link}/runs.db`]: 'sqlite:////S/runs.db',
    [`cd "${home}" && ls`]: 'cd "/S" && ls',
    '/gone/work/.venv/bin': `${home}/.venv/bin`,
    '/gone/work2/a': '/gone/work2/a',
    'data/gone/work': 'data/gone/work',
  };
  expect(Object.keys(cases).map((text) => relocator.text(text))).toEqual(Object.values(cases));
});

test('results behind a link into or out of the worktree stay, and so do those at an absolute path', () => {
  const [results, named] = [scratch(), scratch()];
  writeTree(results, { input: 'data' });
  const repo = Repo.create({ tracked: { results: { link: results } } });
  const script = 'set -e; cat results/input > copy; for out in "$0" "$1" results/out; do printf $WORD > $out; done';
  repo.env.WORD = 'original';
  repo.ok('run', ...sh(script, `${linkTo(repo.root)}/out`, join(named, 'out')));
  repo.env.WORD = 'again';
  expect(repo.vio('rerun', 'latest')).toMatchObject({
    status: 0,
    stderr: expect.stringContaining(`a copy of ${results}`),
  });
  expect([repo.read('out'), readTree(results).out, readTree(named).out]).toEqual(Array(3).fill('original'));
  expect([repo.ok('cat', 'latest', 'out'), repo.ok('cat', 'latest', 'copy')]).toEqual(['again', 'data']);
});

test('results that are too large to copy stop the rerun until they are shared', () => {
  const results = scratch();
  const repo = Repo.create({ files: { results: { link: results } } });
  repo.ok('run', ...sh('echo ran >> results/log'));
  fs.writeFileSync(join(results, 'huge'), '');
  fs.truncateSync(join(results, 'huge'), 2 ** 30);
  expect(repo.fails(1, 'rerun', 'latest')).toContain('add --share results');
  expect(fs.readFileSync(join(results, 'log'), 'utf8')).toBe('ran\n');
  repo.ok('rerun', 'latest', '--share', 'results');
  expect(fs.readFileSync(join(results, 'log'), 'utf8')).toBe('ran\nran\n');
});

test('variables that point into the worktree give the old code', () => {
  const repo = Repo.create({ tracked: { 'src/module': 'old' } });
  repo.env = { PYTHONPATH: join(repo.root, 'src'), MODULES: `${linkTo(repo.root)}/src` };
  repo.ok('run', ...sh('cat $PYTHONPATH/module $MODULES/module > out'));
  repo.write({ 'src/module': 'new' }).git('commit', '-am', 'Change');
  delete repo.env.PYTHONPATH;
  repo.ok('rerun', 'latest', '--check');
  repo.ok('rerun', 'latest', '--check');
  expect(repo.ok('cat', 'latest', 'out')).toBe('oldold');
});

test('a run whose console went to a file in the worktree passes --check', () => {
  const repo = Repo.create();
  repo.spawnOptions = { stdio: ['ignore', fs.openSync(join(repo.root, 'train.log'), 'w'), 'pipe'] };
  repo.ok('run', ...sh('echo loss=1; echo done > out'));
  fs.closeSync(repo.spawnOptions.stdio[1]);
  repo.spawnOptions = {};
  expect(repo.read('train.log')).toBe('loss=1\n');
  repo.ok('rerun', 'latest', '--check');
});

test('a job script or a config file that names the worktree does not take the rerun there', () => {
  const repo = Repo.create();
  const job = Buffer.from(
    `# caf\xe9\ncd ${linkTo(repo.root)}\nprintf $WORD | tee out "$(cat config.yaml)"\n`,
    'latin1',
  );
  repo.write({ 'job.sh': job }).git('add', '.');
  repo.git('commit', '-m', 'Add a job');
  repo.write({ 'config.yaml': join(repo.root, 'second') }).env.WORD = 'original';
  repo.ok('run', '--', 'sh', 'job.sh');
  repo.env.WORD = 'again';
  expect(repo.vio('rerun', 'latest').stderr).toContain('scratch clone in: job.sh, config.yaml.');
  expect([repo.read('out'), repo.read('second')]).toEqual(['original', 'original']);
  expect([repo.ok('cat', 'latest', 'out'), repo.ok('cat', 'latest', 'second')]).toEqual(['again', 'again']);
});

test('a rerun leaves out what the original left out', () => {
  const repo = Repo.create();
  repo.ok('run', '--exclude', '*.tmp', ...sh('echo 1 > out; echo $$ > noise.tmp'));
  repo.ok('rerun', 'latest', '--check');
  expect(repo.paths('latest')).toEqual(['out']);
});

test('a rerun whose store goes away keeps its outputs and its code, and says so', () => {
  const [repo] = sharing(1, { tracked: { code: 'text' }, files: { input: 'data' } });
  const store = repo.env.VIO_STORE;
  repo.ok('run', ...sh('cat code input > out; [ -z "$LOSE" ] || mv "$LOSE" "$LOSE.away"'));
  repo.env.LOSE = store;
  expect(repo.fails(1, 'rerun', 'latest', '--check')).toMatch(/kept in git's folder.*were not compared/s);
  fs.renameSync(`${store}.away`, store);
  repo.ok('commit');
  const { id } = repo.json('log').find(({ run }) => run?.rerunOf);
  const to = scratch();
  new Repo().ok('checkout', id, '--store', store, '--code', '--to', to);
  expect(readTree(to)).toEqual({ code: 'text', input: 'data', out: 'textdata' });
});
