import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import * as library from '../../src';
import { noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { readTree } from '../support/tree';

const LATIN = Buffer.from('caf\xe9\r\n', 'latin1');

/** The snapshot with its code, as someone gets it who has the store and no repository. */
async function fromStoreAlone(store, ref, options = {}) {
  const [to, warnings] = [scratch(), []];
  const settings = { folder: scratch(), store, warn: (message) => warnings.push(message) };
  expect((await library.checkout(ref, { ...settings, code: true, to, ...options })).failed).toEqual([]);
  return { to, tree: readTree(to), warnings };
}

function tarballsOf(store) {
  const names = fs.readdirSync(store, { recursive: true }).filter((name) => name.endsWith('.tar.zst'));
  return names.map((name) => join(store, name));
}

test('the code comes from the store alone, with edits, links, modes and submodules', async () => {
  const inner = Repo.create({ tracked: { code: 'library', other: 'kept' } });
  const repo = Repo.create({
    tracked: { latin: 'x', binary: 'y', gone: 'z', 'bin/go': 'go', link: { link: 'latin' } },
  });
  fs.chmodSync(join(repo.root, 'bin/go'), 0o755);
  repo.git('submodule', 'add', inner.root, 'sub');
  repo.git('commit', '-am', 'Add a submodule');
  repo
    .write({ latin: LATIN, binary: noise(999), gone: null, 'sub/code': 'edited', staged: 'new' })
    .git('add', 'staged');
  const id = await repo.commit({ result: '1' });
  const pushed = join(scratch(), 'store');
  repo.ok('push', pushed);

  const { to, tree } = await fromStoreAlone(pushed, id);
  const { 'sub/.git': _, ...expected } = repo.tree();
  expect(tree).toEqual(expected);
  expect(fs.statSync(join(to, 'bin/go')).mode & 0o111).not.toBe(0);

  const nowhere = new Repo();
  nowhere.ok('export', id, '--store', pushed, '--code', '-o', 'all.tar');
  const unpacked = scratch();
  execFileSync('tar', ['-xf', join(nowhere.root, 'all.tar'), '-C', unpacked]);
  expect(readTree(unpacked)).toEqual(expected);

  const patch = nowhere.vio('show', id, '--store', pushed, '--patch').bytes;
  expect(String(patch)).toBe(repo.ok('show', id, '--patch'));
  expect(String(patch)).toContain('+edited');
});

test('diff shows the code of commits that git has lost', async () => {
  const repo = Repo.create({ tracked: { 'train.py': 'lr = 1\n', same: 'same' } });
  const first = await repo.commit();
  repo.write({ 'train.py': 'lr = 2\n' }).git('commit', '--amend', '-am', 'Amended');
  repo.git('reflog', 'expire', '--expire=now', '--all');
  repo.git('gc', '--prune=now');
  expect(() => repo.git('cat-file', '-e', first.split('#')[0])).toThrow();
  const expected = { files: ['train.py'], patch: expect.stringContaining('-lr = 1\n+lr = 2\n') };
  expect(repo.json('diff', first).code).toMatchObject(expected);
  expect(new Repo().json('diff', first, await repo.commit(), '--store', repo.store).code).toMatchObject(expected);
});

test('the code costs its size once, and a later commit what changed', async () => {
  const repo = Repo.create({ tracked: { big: noise(1_500_000), small: 'a' } });
  const cost = async () => (await library.commit(repo.settings)).newBytes;
  expect(await cost()).toBeGreaterThan(1_500_000);
  expect(await cost()).toBeLessThan(1000);
  repo.write({ small: 'b' }).git('commit', '-am', 'Change');
  expect(await cost()).toBeLessThan(2000);
  expect((await library.commit({ ...repo.clone().settings, store: repo.store })).newBytes).toBeLessThan(1000);
});

test('a commit at the same HEAD saves the code again if the store has lost it', async () => {
  const repo = Repo.create({ tracked: { code: 'text' } });
  await repo.commit();
  for (const tarball of tarballsOf(repo.store)) fs.rmSync(tarball);
  expect((await fromStoreAlone(repo.store, await repo.commit())).tree).toEqual({ code: 'text' });
});

test('an edit that is undone does not stay in the saved code, and gc keeps what later snapshots share', async () => {
  const repo = Repo.create({ tracked: { code: 'committed' } });
  const edited = await repo.commit({ code: 'edited' });
  const clean = await repo.commit({ code: 'committed' });
  expect((await fromStoreAlone(repo.store, edited)).tree).toEqual({ code: 'edited' });
  repo.ok('rm', edited);
  repo.ok('gc');
  expect((await fromStoreAlone(repo.store, clean)).tree).toEqual({ code: 'committed' });
});

test.each([
  ['a first commit', ['commit']],
  ['a first run', ['run', '--', 'true']],
  ['a --full commit', ['commit', '--full']],
])('tar gives exactly the untracked files of %s, also one that equals a tracked file', async (_, args) => {
  const repo = Repo.create({ tracked: { code: 'same' }, files: { copy: 'same', result: '1' } });
  repo.ok(...args);
  const to = scratch();
  const [tarball, ...others] = tarballsOf(repo.store);
  execFileSync('sh', ['-c', 'zstd -dc "$0" | tar -xf - -C "$1"', tarball, to]);
  expect([readTree(to), others]).toEqual([{ copy: 'same', result: '1' }, []]);
  expect((await fromStoreAlone(repo.store, 'latest')).tree).toEqual(repo.tree());
});

test('a large tracked file is left to git, and each step says so', async () => {
  const files = { '.vio.ini': '[code]\nmax_file_size = 1 KiB\n' };
  const repo = Repo.create({ tracked: { code: 'text', weights: noise(2000) }, files });
  await repo.commit();
  const id = await repo.commit();
  expect(repo.warnings).toEqual(
    Array(2).fill(expect.stringMatching(/lacks weights \(over 1(\.0)? KiB.*max_file_size/)),
  );
  const alone = await fromStoreAlone(repo.store, id);
  expect([Object.keys(alone.tree), alone.warnings]).toEqual([['code'], [expect.stringContaining('weights')]]);
  const to = scratch();
  await repo.checkout(id, { code: true, to });
  expect(readTree(to)).toEqual(repo.tree());
  const tar = repo.vio('export', id, '--code', '-o', '-').bytes;
  expect(execFileSync('tar', ['-xOf', '-', 'weights'], { input: tar })).toEqual(fs.readFileSync(join(to, 'weights')));
});

test('paths narrow the code too, and a checkout says so if they leave none of it', async () => {
  const repo = Repo.create({ tracked: { 'src/train.py': 'code' } });
  const id = await repo.commit({ 'runs/1/out': 'result' });
  const restore = async (...paths) => {
    const to = scratch();
    await repo.checkout(id, { code: true, to, paths });
    return [readTree(to), repo.warnings.splice(0)];
  };
  expect(await restore('runs/1', 'src')).toEqual([{ 'runs/1/out': 'result', 'src/train.py': 'code' }, []]);
  expect(await restore('runs/1')).toEqual([
    { 'runs/1/out': 'result' },
    [expect.stringContaining('--code adds nothing')],
  ]);
});

test('with saving turned off, the code comes from git or not at all', async () => {
  const repo = Repo.create({ tracked: { code: 'text', other: 'a' }, files: { '.vio.ini': '[code]\nsave = false\n' } });
  const id = await repo.commit({ other: 'b' });
  const to = scratch();
  expect((await repo.checkout(id, { code: true, to })).snapshot.codeSaved).toBeUndefined();
  expect(readTree(to)).toEqual(repo.tree());
  await expect(fromStoreAlone(repo.store, id)).rejects.toThrow(/lacks the commit .* saved without its code/);
  await expect(repo.commit({ '.vio.ini': '[code]\nmax_file_size = big\n' })).rejects.toThrow('"max_file_size"');
  await expect(repo.checkout(id, { code: true })).rejects.toThrow('--code needs a folder of its own');
});

test('git-lfs files and converted line ends are saved as checked out, and encrypted files are not saved', async () => {
  const repo = Repo.create();
  repo.git('lfs', 'install', '--local', '--skip-repo');
  for (const step of ['clean', 'smudge']) repo.git('config', `filter.git-crypt.${step}`, 'tr a-z n-za-m');
  const attributes = 'model filter=lfs\nrun.bat eol=crlf\nkey filter=git-crypt\n';
  repo.write({ '.gitattributes': attributes, model: 'weights', 'run.bat': 'a\r\n', key: 'secret' }).git('add', '.');
  repo.git('commit', '-m', 'Add');
  // As after a clone without `git lfs pull`.
  await repo.commit({ model: `${repo.git('cat-file', 'blob', 'HEAD:model')}\n` });
  const { tree } = await fromStoreAlone(repo.store, await repo.commit({ model: 'weights' }));
  expect(tree).toEqual({ '.gitattributes': attributes, model: 'weights', 'run.bat': 'a\r\n' });
  expect(repo.warnings.at(-1)).toBe('The saved code lacks key (encrypted in git).');
});

test('a sparse checkout saves the files that it has', async () => {
  const repo = Repo.create({ tracked: { 'a/code': 'a', 'b/code': 'b' } });
  repo.git('sparse-checkout', 'set', 'a');
  expect(Object.keys((await fromStoreAlone(repo.store, await repo.commit())).tree)).toEqual(['a/code']);
  repo.git('sparse-checkout', 'add', 'b');
  expect((await fromStoreAlone(repo.store, await repo.commit())).tree).toEqual(repo.tree());
});

test('checkout --inputs gives the files as the run found them', async () => {
  const repo = Repo.create({ tracked: { 'metrics.json': '{}' }, files: { state: 'before' } });
  repo.ok('run', '--', 'sh', '-c', 'printf after > state; touch out; echo [] > metrics.json');
  const { tree } = await fromStoreAlone(repo.store, 'latest', { inputs: true });
  expect(tree).toEqual({ 'metrics.json': '{}', state: 'before' });
  await repo.checkout('latest', { inputs: true, clean: true });
  expect(repo.tree()).toEqual({ 'metrics.json': '[]\n', state: 'before' });
  await expect(repo.checkout(await repo.commit(), { inputs: true })).rejects.toThrow('has no inputs');
});
