import fs from 'node:fs';
import { join } from 'node:path';
import { status } from '../../src';
import { mappedStack } from '../../src/cli/stack';
import { largeSaveNotice } from '../../src/save/large-save';
import { newEntry } from '../../src/snapshot/entry';
import { MiB, noise } from '../support/random';
import { BIN, Repo, sharing } from '../support/repo';
import { scratch } from '../support/scratch';

async function changes(repo) {
  const { added, changed, removed } = await status(repo.settings);
  return { added, changed, removed };
}

test('--exclude leaves paths and globs out of a commit and of a run', () => {
  const repo = Repo.create({ files: { 'data/big': '1', 'out/a.pt': '2', 'out/a.txt': '3' } });
  const flags = ['--exclude', 'data/', '--exclude', '*.pt'];
  expect(repo.vio('commit', ...flags).stderr).toContain('Left out: data/ (excluded), out/a.pt (excluded).');
  repo.ok('run', ...flags, '--', 'touch', 'out/b.pt', 'out/b.txt');
  expect(repo.paths('latest')).toEqual(['out/a.txt', 'out/b.txt']);
});

test('the notice before a large save names the largest folders', () => {
  const file = (path, gibibytes) => ({ ...newEntry(path, 'file'), size: gibibytes * 2 ** 30 });
  expect(largeSaveNotice([file('a', 5)])).toBeUndefined();
  expect(largeSaveNotice([file('a.pt', 1), file('data/x', 3), file('data/y/z', 4)])).toMatch(
    /8.0 GiB .*: data\/ \(7.0 GiB\), a.pt \(1.0 GiB\)\. .*--exclude/,
  );
});

test('status counts a folder that was committed as a scope as saved', async () => {
  const repo = Repo.create();
  await repo.commit({ 'exp/a': '1', other: '1' }, { scope: 'exp' });
  expect(await changes(repo)).toEqual({ added: ['other'], changed: [], removed: [] });
  await repo.commit({ 'exp/a': '22' });
  expect(await changes(repo)).toEqual({ added: [], changed: [], removed: [] });
  await repo.commit({ 'exp/a': null, 'exp/b': '1' }, { scope: 'exp' });
  expect(await changes(repo.write({ 'exp/b': '2' }))).toEqual({ added: [], changed: ['exp/b'], removed: [] });
});

test('status does not call the paths that a new clone checked out added', async () => {
  const [first, clone] = sharing(2);
  await first.commit({ 'figures/a.png': '1', 'b.csv': '2', 'c.csv': '3', model: '4' });
  await clone.checkout('latest', { paths: ['figures'] });
  await clone.checkout('latest', { paths: ['*.csv'] });
  clone.write({ 'c.csv': 'edited', mine: '5' });
  expect(await changes(clone)).toEqual({ added: ['mine'], changed: ['c.csv'], removed: [] });
});

test('a copy of a worktree syncs as a new one, and a moved one as itself', () => {
  const [original] = sharing(1, { files: { a: '1', b: '2' } });
  original.ok('sync');
  const copy = Object.assign(new Repo(), { env: original.env });
  fs.cpSync(original.root, copy.root, { recursive: true, filter: (path) => path !== join(original.root, 'b') });
  for (const repo of [copy, original]) repo.ok('sync');
  for (const repo of [copy, original]) expect(repo.tree()).toEqual({ a: '1', b: '2' });

  const moved = Object.assign(new Repo(join(scratch(), 'moved')), { env: original.env });
  fs.renameSync(copy.root, moved.root);
  for (const repo of [moved.write({ b: null }), original]) repo.ok('sync');
  expect(original.tree()).toEqual({ a: '1' });
});

test('damaged bytecode is not run, and is made anew', () => {
  const [installed, repo] = [scratch(), new Repo()];
  for (const name of ['bin/vio.js', 'dist/cli.js', 'package.json'])
    fs.cpSync(join(BIN, '../..', name), join(installed, name));
  repo.bin = join(installed, 'bin/vio.js');
  const version = repo.ok('version');
  const file = join(
    installed,
    'dist',
    fs.readdirSync(join(installed, 'dist')).find((name) => name.endsWith('.code')),
  );
  const damaged = fs.readFileSync(file).fill(0xa5, 200);
  fs.writeFileSync(file, damaged);
  expect(repo.ok('version')).toBe(version);
  expect(fs.readFileSync(file).equals(damaged)).toBe(false);
});

test('bytecode that a job with threads saved is taken by the next one', () => {
  const [installed, repo] = [scratch(), Repo.create()];
  fs.cpSync(join(BIN, '../..'), installed, {
    recursive: true,
    filter: (path) =>
      /^(|\/bin.*|\/dist.*|\/package.json)$/.test(path.slice(join(BIN, '../..').length)) && !path.endsWith('.code'),
  });
  fs.symlinkSync(join(BIN, '../../node_modules'), join(installed, 'node_modules'));
  repo.bin = join(installed, 'bin/vio.js');
  const saved = [1, 2].map((seed) => {
    repo.write({ big: noise(48 * MiB, seed) });
    repo.ok('commit');
    const name = fs.readdirSync(join(installed, 'dist')).find((child) => child.endsWith('-commit.code'));
    return fs.statSync(join(installed, 'dist', name)).ino;
  });
  expect(saved[1]).toBe(saved[0]);
});

test('a place in the bundle is mapped to its line in the source', () => {
  const bundle = join(BIN, '../../dist/cli.js');
  const lines = fs.readFileSync(bundle, 'utf8').split('\n');
  const line = lines.findIndex((candidate) => candidate.includes('forgetsIfCopied'));
  const column = lines[line].indexOf('forgetsIfCopied');
  const stack = mappedStack({ stack: `Error\n    at f (${bundle}:${line + 1}:${column + 1})` });
  const [, file, sourceLine] = /\((.*\.ts):(\d+):/.exec(stack);
  expect(fs.readFileSync(file, 'utf8').split('\n')[sourceLine - 1]).toContain('forgetsIfCopied');
});
