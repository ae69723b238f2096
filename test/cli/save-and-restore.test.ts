import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { MiB, noise } from '../support/random';
import { Repo, sharing } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn, fingerprint, readTree } from '../support/tree';

const CODE = { 'train.sh': 'echo one\n', '.gitignore': 'out/\n' };

test('commit saves untracked and gitignored files, and prints the record', () => {
  const repo = Repo.create({ tracked: CODE, files: { 'log.txt': 'abc', 'out/model': 'weights' } });
  const index = fs.readFileSync(join(repo.root, '.git/index'));
  const record = repo.json('commit', '-m', 'baseline', '--meta', 'lr=0.01');
  const commit = repo.git('rev-parse', 'HEAD');
  expect(record).toEqual({
    id: expect.stringMatching(new RegExp(`^${commit}#\\d{10}\\.\\d{9}$`)),
    commit,
    time: expect.stringMatching(/^\d{4}-\d\d-\d\dT[\d:.]+Z$/),
    message: 'baseline',
    meta: { lr: '0.01' },
    parents: [],
    problems: [],
    runFolder: '',
    author: 'Test <test@example.com>',
    host: expect.any(String),
    kind: 'commit',
    scope: '',
    branch: 'main',
    dirty: false,
    codeSaved: true,
    files: 2,
    bytes: 10,
    tags: [],
    metrics: {},
    params: {},
  });
  expect(repo.json('log')).toEqual([record]);
  expect(repo.json('show', 'latest')).toEqual(record);
  expect(repo.json('ls', 'latest')).toMatchObject([
    { path: 'log.txt', type: 'file', size: 3 },
    { path: 'out', type: 'dir', size: 0 },
    { path: 'out/model', type: 'file', size: 7 },
  ]);
  expect(repo.ok('commit')).toMatch(/^Saved \w{7}#[\d.]+: 2 files, 10 B \(\d+ B new\) in \.git\/vio\/store\n$/);
  expect(repo.json('show', 'latest').parents).toEqual([record.id]);
  expect(fs.readFileSync(join(repo.root, '.git/index'))).toEqual(index);
});

test('status counts what changed, what is left out and what exists nowhere else', () => {
  const repo = Repo.create({ files: { same: '1', edited: '1', gone: '1', '.env': 'KEY=1' } });
  expect(repo.json('status')).toMatchObject({ current: null, added: ['edited', 'gone', 'same'], onlyHere: 0 });
  expect(fs.existsSync(repo.store)).toBe(false);
  const { id } = repo.json('commit');
  repo.write({ edited: '2', gone: null, fresh: '22' });
  expect(repo.json('status')).toMatchObject({
    current: id,
    added: ['fresh'],
    changed: ['edited'],
    removed: ['gone'],
    bytes: 4,
    leftOut: [{ path: '.env', reason: 'secret' }],
    onlyHere: 1,
  });
  expect(repo.ok('status')).toContain('1 snapshot exists only in this clone');
  repo.ok('push', join(scratch(), 'copy'));
  expect(repo.json('status').onlyHere).toBe(0);
});

test('every form of REF', async () => {
  const repo = Repo.create();
  const [first, second] = [await repo.commit(), await repo.commit()];
  const commit = repo.git('rev-parse', 'HEAD');
  repo.git('commit', '--amend', '--allow-empty', '-m', 'Rebased');
  repo.git('reflog', 'expire', '--expire=now', '--all');
  repo.git('gc', '-q', '--prune=now');
  const third = await repo.commit();
  repo.ok('tag', 'best', first);
  const refs = {
    [first]: first,
    [first.replace(/(?<=^\w{7})\w+#/, '@')]: first,
    latest: third,
    'latest~2': first,
    best: first,
    HEAD: third,
    main: third,
    [commit.slice(0, 8)]: second,
  };
  for (const [ref, id] of Object.entries(refs)) expect([ref, repo.json('show', ref).id]).toEqual([ref, id]);
  expect(repo.json('log', commit).map(({ id }) => id)).toEqual([second, first]);
  expect(repo.json('log', '-n', '1').map(({ id }) => id)).toEqual([third]);
  for (const line of repo.ok('log', '--oneline').trim().split('\n')) repo.ok('show', line.split(' ')[0]);
  expect(repo.fails(1, 'show', 'latest~3')).toContain('has 3 snapshots');
  expect(repo.fails(1, 'show', 'nothing')).toContain('names no snapshot');
});

test('an ambiguous REF lists the candidates', async () => {
  const repo = Repo.create();
  const clock = jest.spyOn(Date, 'now').mockReturnValue(1797731843_000);
  const ids = [await repo.commit(), await repo.commit()];
  clock.mockRestore();
  const message = repo.fails(1, 'show', `${ids[0].slice(0, 7)}#1797731843`);
  for (const id of ids) expect(message).toContain(id.split('#')[1]);
});

test('cat reads ranges, and paths start at the current folder', () => {
  const data = noise(5 * MiB);
  const repo = Repo.create({ files: { 'out/big': data, 'out/a[1].csv': 'literal', 'out/a1.csv': 'other' } });
  repo.ok('commit');
  const range = (text) => repo.vio('-C', 'out', 'cat', 'latest', 'big', `--range=${text}`).bytes;
  expect(range('1000000-4500000').equals(data.subarray(1000000, 4500001))).toBe(true);
  expect(range('-3')).toEqual(data.subarray(-3));
  expect(range('9999999-')).toHaveLength(0);
  expect(repo.ok('cat', 'latest', 'out/a[1].csv')).toBe('literal');
  expect(repo.paths('latest', '*.csv')).toEqual(['out/a1.csv', 'out/a[1].csv']);
  expect(repo.fails(1, 'cat', 'latest', 'out')).toContain('is a folder');
  expect(repo.fails(1, 'cat', 'latest', 'absent')).toContain('vio ls');
});

test('diff names changes and renames, shows text and sizes, and can be against the worktree', () => {
  const files = { 'a.txt': 'one\ntwo\n', 'b.bin': Buffer.alloc(10), old: 'moved', gone: 'x', touched: 'same' };
  const repo = Repo.create({ files });
  repo.ok('commit');
  expect(repo.vio('diff', '--exit-code')).toMatchObject({ status: 0, stdout: '' });
  repo.write({
    'a.txt': 'one\n2\n',
    'b.bin': Buffer.alloc(20),
    old: null,
    new: 'moved',
    gone: null,
    added: 'y',
    touched: 'same',
  });
  const expected = 'M\ta.txt\nA\tadded\nM\tb.bin\nD\tgone\nR\told\tnew\n';
  expect(repo.vio('diff', 'latest', '--name-status', '--exit-code')).toMatchObject({ status: 1, stdout: expected });
  repo.ok('commit');
  expect(repo.ok('diff', 'latest~1', 'latest', '--name-status')).toBe(expected);
  const text = repo.ok('diff', 'latest~1', 'latest');
  expect(text).toContain('--- a/a.txt\n+++ b/a.txt\n@@ -1,2 +1,2 @@\n one\n-two\n+2\n');
  expect(text).toContain('10 B -> 20 B');
  expect(repo.json('diff', 'latest~1', 'latest', '--', 'new').files).toMatchObject([
    { path: 'new', status: 'renamed', from: 'old' },
  ]);
  expect(repo.ok('diff', 'latest~1', 'latest', '--stat')).toContain(
    '5 files: 1 added, 1 removed, 2 modified, 1 renamed',
  );
});

describe('checkout', () => {
  test('leaves other files alone, and --clean spares tracked and left-out ones', () => {
    const repo = Repo.create({ tracked: { 'src/code': 'code' }, files: { kept: '1' } });
    repo.ok('commit');
    repo.write({ kept: '2', 'src/extra': '3', 'new/x': '4', 'new/.env': 'KEY=1' }).ok('commit');
    expect(repo.ok('checkout', 'latest~1')).toContain('Left 2 other files alone');
    expect(repo.ok('checkout', 'latest~1', '--clean', '--dry-run')).toBe('remove  new/x\nremove  src/extra\n');
    expect(repo.read('new/x')).toBe('4');
    repo.ok('checkout', 'latest~1', '--clean');
    expect(repo.tree()).toEqual({ kept: '1', 'src/code': 'code', 'new/.env': 'KEY=1' });
  });

  test.each([
    ['a changed file', { a: 'unsaved' }, [], 'a'],
    ['a file that --clean would remove', { other: 'unsaved' }, ['--clean'], 'other'],
    ['a link', { a: { link: 'unsaved' } }, [], 'a'],
    ['a left-out file in a folder that is in the way', { a: null, 'a/.env': 'unsaved' }, [], 'a/.env'],
  ])('changes nothing if it would lose %s, and --force saves it first', async (_, change, flags, path) => {
    const repo = Repo.create({ files: { a: 'saved', b: 'saved' } });
    repo.ok('commit');
    repo.write({ b: null, ...change });
    const before = repo.tree();
    expect(repo.fails(1, 'checkout', 'latest', ...flags)).toContain(`\n  ${path}\n`);
    expect(repo.tree()).toEqual(before);
    const { saved } = repo.json('checkout', 'latest', '--force', ...flags);
    expect(repo.tree()).toEqual({ a: 'saved', b: 'saved' });
    expect(readTree(await repo.restore(saved))[path]).toEqual(before[path]);
    expect([repo.json('log').length, repo.json('log', '--all').length]).toEqual([1, 2]);
  });

  test('does not count on content that only a removed snapshot held', () => {
    const repo = Repo.create({ files: { a: 'first' } });
    repo.ok('commit');
    repo.write({ a: 'second' }).ok('commit');
    repo.ok('rm', 'latest');
    expect(repo.fails(1, 'checkout', 'latest')).toContain('would lose 1 file');
  });

  test('never writes over a tracked file, and says when HEAD is another commit', () => {
    const repo = Repo.create({ files: { 'in/a': 'old', b: 'old' } });
    repo.ok('commit');
    repo.write({ 'in/a': 'tracked', b: null }).git('add', 'in');
    repo.git('commit', '-m', 'Track it');
    const { stderr } = repo.vio('checkout', 'latest', '--force');
    expect(stderr).toMatch(/but HEAD is [\s\S]*in\/a: git tracks it/);
    expect(repo.tree()).toEqual({ 'in/a': 'tracked', b: 'old' });
  });

  test('restores some paths elsewhere, with no repository', () => {
    const repo = Repo.create({ files: { 'figures/a.png': '1', 'figures/b.txt': '2', c: '3' } });
    repo.ok('commit');
    const outside = new Repo();
    outside.ok('--store', repo.store, 'checkout', 'latest', '--to', 'new/place', '--', 'figures/*.png');
    expect(outside.tree()).toEqual({ 'new/place/figures/a.png': '1' });
  });
});

test('uncommitted changes are saved as a patch that git applies, whatever the git config', () => {
  const latin1 = (text) => Buffer.from(text, 'latin1');
  const repo = Repo.create({ tracked: { text: latin1('caf\xe9\n'), binary: noise(100), gone: 'x', script: 'y' } });
  repo.write({
    text: latin1('th\xe9\r\n'),
    binary: noise(100, 1),
    gone: null,
    script: { content: 'y', mode: 0o755 },
    staged: 'z',
  });
  repo.git('add', 'staged');
  repo.git('config', 'diff.noprefix', 'true');
  repo.git('config', 'color.ui', 'always');
  const objects = filesIn(join(repo.root, '.git/objects'));
  expect(repo.fails(1, 'commit', '--require-clean')).toContain('  text\n');
  expect(repo.json('commit')).toMatchObject({ dirty: true, files: 0 });
  const clone = repo.clone();
  execFileSync('git', ['apply'], {
    cwd: clone.root,
    input: repo.vio('show', 'latest', '--patch').bytes,
    stdio: 'pipe',
  });
  expect(fingerprint(clone.root, 0)).toEqual(fingerprint(repo.root, 0));
  expect(filesIn(join(repo.root, '.git/objects'))).toEqual(objects);
});

test('eight commits at once all land, from one worktree and from eight clones', async () => {
  const one = Repo.create({ files: { shared: noise(MiB) } });
  await Promise.all(Array.from({ length: 8 }, (_, job) => one.later('commit', '-m', `${job}`)));
  expect(
    one
      .json('log')
      .map(({ message }) => message)
      .sort(),
  ).toEqual([...'01234567']);
  one.ok('verify');

  const clones = sharing(8);
  const commit = (repo, job) => repo.write({ shared: noise(MiB), own: `${job}` }).later('commit', '--json');
  for (const [job, record] of (await Promise.all(clones.map(commit))).entries()) {
    expect(fingerprint(await clones[0].restore(JSON.parse(record).id))).toEqual(fingerprint(clones[job].root));
  }
});

test('--clean reaches no store, and no tracked file by another way', () => {
  const repo = Repo.create({ tracked: { 'src/code': '1' }, files: { a: '1', out: { link: 'src' } } });
  repo.ok('commit', '--follow', 'out');
  const store = join(scratch(), 'store');
  repo.ok('push', store);
  for (const to of [store, '.git/objects', '..'])
    expect(repo.fails(1, 'checkout', 'latest', '--to', to, '--dry-run')).toContain('another folder');
  repo.ok('checkout', 'latest', '--clean', '--force', '--follow', 'out');
  expect([repo.paths('latest'), repo.read('src/code')]).toEqual([['a'], '1']);
});
