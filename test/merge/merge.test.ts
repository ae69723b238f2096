import fs from 'node:fs';
import { join } from 'node:path';
import { intercepting } from '../support/faults';
import { MiB, noise } from '../support/random';
import { Repo, sharing } from '../support/repo';
import { readTree } from '../support/tree';

const lines = (...changes) => `${Object.assign([...'123456789'], ...changes).join('\n')}\n`;

/** Two worktrees from one base. The second has committed its changes as the tag `theirs`. */
async function forked(base, ours, theirs) {
  const [one, other] = sharing(2);
  const baseId = await one.commit(base);
  await other.checkout(baseId);
  other.ok('tag', 'theirs', await other.commit(theirs));
  return [one.write(ours), other, baseId];
}

test('merges by lines, saves the worktree first, and records two parents', async () => {
  const [repo, , base] = await forked(
    { text: lines(), gone: '1', run: 'x' },
    { text: lines({ 0: 'ours' }), mine: '1' },
    { text: lines({ 8: 'theirs' }), gone: null, run: { content: 'x', mode: 0o755 }, link: { link: 'text' } },
  );
  expect(repo.ok('merge', 'theirs', '--dry-run')).toBe('remove  gone\ncreate  link\nupdate  run\nreplace text\n');
  const merged = repo.json('merge', 'theirs');
  expect(repo.tree()).toEqual({ text: lines({ 0: 'ours', 8: 'theirs' }), mine: '1', run: 'x', link: { link: 'text' } });
  expect(fs.statSync(join(repo.root, 'run')).mode & 0o100).toBe(0o100);
  expect(merged).toMatchObject({ kind: 'merge', parents: [merged.saved, repo.json('show', 'theirs').id] });
  expect(repo.ok('cat', merged.saved, 'text')).toBe(lines({ 0: 'ours' }));
  expect(readTree(await repo.restore('latest'))).toEqual(repo.tree());
  expect(repo.ok('merge-base', merged.saved, 'theirs')).toBe(`${base}\n`);
  expect(repo.ok('merge', 'theirs')).toBe('Already merged.\n');
  expect(repo.ok('log', '--graph').replace(/ +\w{7}#.*/g, '')).toBe('*\n|\\\n* |\n|/\n*\n');
});

test('a conflict changes no file, and the flags in its message settle it', async () => {
  const ours = { text: lines({ 4: 'ours' }), binary: 'a\0ours', edited: 'ours', both: lines({ 0: 'ours' }) };
  const base = { text: lines(), binary: 'a\0', edited: '1', both: lines() };
  const [repo] = await forked(base, ours, {
    text: lines({ 4: 'theirs' }),
    binary: 'a\0theirs',
    edited: null,
    both: lines({ 8: 'theirs' }),
    new: '1',
  });
  const message = repo.fails(1, 'merge', 'theirs');
  expect(message).toContain('  binary: both changed\n  edited: changed and deleted\n  text: both changed\n');
  expect(message).toContain('`vio merge theirs --ours` or `--theirs`, or each with `--resolve binary=theirs`');
  repo.fails(1, 'merge', 'theirs', '--resolve', 'binary=theirs');
  expect(repo.tree()).toEqual(ours);
  repo.ok('merge', 'theirs', '--resolve', 'text=ours', '--theirs');
  expect(repo.tree()).toEqual({
    text: ours.text,
    binary: 'a\0theirs',
    both: lines({ 0: 'ours', 8: 'theirs' }),
    new: '1',
  });
});

test('a helper gets theirs, base and ours, and its output is the result', async () => {
  const name = "it's $(a) file";
  const [repo] = await forked({ [name]: 'base ' }, { [name]: 'ours ' }, { [name]: 'theirs ' });
  repo.fails(1, 'merge', 'theirs', '--helper', 'false');
  expect(repo.fails(1, 'merge', 'theirs', '--helper', 'no-such-helper')).toContain('Cannot run no-such-helper');
  repo.env.VIO_MERGE_HELPER = 'cat';
  repo.ok('merge', 'theirs');
  expect(repo.tree()).toEqual({ [name]: 'theirs base ours ' });
});

test('criss-cross history merges without a false conflict', async () => {
  const [one, other] = await forked({ text: lines() }, {}, { text: lines({ 8: 'theirs' }) });
  const ours = await one.commit({ text: lines({ 0: 'ours' }) });
  const crossed = [one.json('merge', 'theirs').id, other.json('merge', ours).id];
  expect(one.json('merge-base', ...crossed)).toHaveLength(2);
  one.ok('merge', await other.commit({ text: lines({ 0: 'later', 8: 'theirs' }) }));
  expect(one.read('text')).toBe(lines({ 0: 'later', 8: 'theirs' }));
});

test('history is followed through removed snapshots, and unrelated ones merge from an empty base', async () => {
  const [one, other, base] = await forked({ a: '1', b: '1' }, {}, { a: '2' });
  const tip = await other.commit({ b: null });
  one.ok('rm', '--force', 'theirs');
  one.ok('gc');
  expect(one.json('merge-base', tip, base)).toEqual([base]);
  one.ok('merge', tip);
  expect(one.tree()).toEqual({ a: '2' });

  const stranger = one.clone();
  expect(one.vio('merge-base', await stranger.commit({ c: '3' }), tip)).toMatchObject({ status: 1, stdout: '' });
  stranger.ok('merge', tip);
  expect(stranger.tree()).toEqual({ a: '2', c: '3' });
});

test('a scope has a history of its own, and does not look at the rest', async () => {
  const repo = Repo.create({ files: { 'a/x': '1', 'b/y': '1' } });
  const first = await repo.commit({}, { scope: 'a' });
  await repo.commit({}, { scope: 'b' });
  const listing = jest.spyOn(fs, 'readdirSync');
  await repo.commit({ 'a/x': '2', 'a/z': '3' }, { scope: 'a', branch: 'tuning' });
  expect(listing.mock.calls.map(([path]) => path)).not.toContain(join(repo.root, 'b'));
  listing.mockRestore();
  expect(repo.json('log', '--scope', 'a')).toMatchObject([{ scope: 'a', parents: [first], files: 2 }, { id: first }]);
  expect(repo.json('log', '--branch', 'tuning')).toHaveLength(1);
  expect(repo.json('branches').map(({ name, scope, heads }) => [name, scope, heads.length])).toEqual([
    ['tuning', 'a', 1],
    ['main', 'b', 1],
    ['main', 'a', 1],
  ]);
  repo.ok('checkout', 'latest~1', '--scope', 'a', '--clean');
  expect(repo.tree()).toEqual({ 'a/x': '1', 'b/y': '1' });
});

test('--onto changes a few files of a snapshot and fetches nothing else', async () => {
  const [one, other] = sharing(2);
  const base = await one.commit({ huge: noise(8 * MiB), 'd/a': '1', 'd/b': '1', 'd/c': '1' });
  await other.checkout(base, { paths: ['d/a', 'd/b'] });
  const fetched = [];
  const watch = ({ name, key }, proceed) => {
    if (name === 'get' && key.endsWith('.tar.zst')) fetched.push(key);
    return proceed();
  };
  const id = await intercepting(watch, () =>
    other.commit({ 'd/a': '2', 'd/b': null }, { onto: base, paths: ['d/a', 'd/b'] }),
  );
  expect(fetched).toEqual([]);
  expect([other.paths(id), other.json('show', id).parents, other.json('status').removed]).toEqual([
    ['d/a', 'd/c', 'huge'],
    [base],
    [],
  ]);

  // Neither the partial worktree nor a plain commit from it makes the absent files look deleted.
  const [theirs, partial] = [await one.commit({ 'd/c': '2' }), await other.commit({ 'd/a': '3' })];
  one.ok('merge', partial);
  expect(one.paths('latest')).toEqual(['d/a', 'd/c', 'huge']);
  expect([one.read('d/a'), one.read('d/c')]).toEqual(['3', '2']);
  other.ok('merge', theirs);
  expect(other.paths('latest')).toEqual(['d/a', 'd/c', 'huge']);
  expect(other.tree()).toEqual({ 'd/a': '3', 'd/c': '2' });
});

test('a commit of some paths deletes nothing else in a merge', async () => {
  const [one, other] = await forked({ a: '1', b: '1' }, {}, {});
  one.ok('merge', await other.commit({ a: '2' }, { paths: ['a'] }));
  expect(one.tree()).toEqual({ a: '2', b: '1' });
});

test('what a worktree ignores is no deletion, however much it is and whether or not it is on disk', async () => {
  const logs = Object.fromEntries(Array.from({ length: 150 }, (_, number) => [`logs/${number}.log`, '1']));
  const [one, other] = await forked({ ...logs, gone: '1' }, {}, { '.vioignore': '*.log\n*.ckpt', gone: null });
  other.ok('merge', await one.commit({ 'model.ckpt': '1' }));
  await other.commit();
  one.ok('merge', await other.commit());
  expect(Object.keys(one.tree()).sort()).toEqual(['.vioignore', ...Object.keys(logs), 'model.ckpt'].sort());
});

test('a commit of some paths can be a base, and a merge of such deletes nothing', async () => {
  const [one, other] = await forked({ a: '1', b: '1', c: '1' }, {}, {});
  const partial = await other.commit({ a: '2' }, { paths: ['a'] });
  const [left, right] = [one.clone(), one.clone()];
  for (const repo of [left, right]) await repo.checkout(partial);
  await left.commit({ l: '1' });
  left.ok('merge', await right.commit({ r: '1' }));
  one.ok('merge', 'latest');
  expect(one.tree()).toEqual({ a: '2', b: '1', c: '1', l: '1', r: '1' });
  one.ok('merge', await other.commit({ b: null, c: '2' }));
  expect(one.tree()).toEqual({ a: '2', c: '2', l: '1', r: '1' });
});

test('--scope keeps to its folder also with a snapshot of the whole worktree', async () => {
  const repo = Repo.create();
  const [base, side] = [
    await repo.commit({ 'd/a': '1', top: '1' }),
    await repo.commit({ 'd/a': '2', top: '2', extra: '2' }),
  ];
  expect(repo.ok('diff', base, side, '--scope', 'd', '--name-status')).toBe('M\td/a\n');
  repo.ok('checkout', base, '--scope', 'd', '--clean');
  expect(repo.tree()).toEqual({ 'd/a': '1', top: '2', extra: '2' });
  repo.fails(2, 'merge', base, '--scope', 'd');
});
