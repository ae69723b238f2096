import fs from 'node:fs';
import { join } from 'node:path';
import { Sync } from '../../src/operations/merge/sync';
import { intercepting } from '../support/faults';
import { MiB, noise, rounds, seeded } from '../support/random';
import { Repo, sharing, until } from '../support/repo';
import { scratch } from '../support/scratch';
import { bytesIn, readTree } from '../support/tree';

const sync = (repo, options = {}, hub = undefined) =>
  repo.with(async (project) => (await Sync.open(project, hub, options)).once());

async function inStep(files, count = 2) {
  const repos = sharing(count);
  repos[0].write(files);
  for (const repo of repos) await sync(repo);
  return repos;
}

test('changes go both ways, an edit beats a delete, and runs are never merged in', async () => {
  const [one, other] = await inStep({ edited: '1', deleted: '1', contested: '1' });
  await one.commit({ 'only-in-a-run': '1' }, { branch: 'sync' });
  await sync(one.write({ 'only-in-a-run': null, edited: '2', contested: null }));
  other.write({ deleted: null, contested: '2', new: '1' });
  expect(other.ok('sync', '--dry-run')).toBe('replace edited\nThe changes here would be sent.\n');
  other.ok('sync');
  one.ok('sync');
  for (const repo of [one, other]) expect(repo.tree()).toEqual({ edited: '2', contested: '2', new: '1' });
  expect(one.json('log')).toHaveLength(1);
  for (const repo of [other, one, other]) expect((await sync(repo)).saved).toEqual([]);
});

test('a conflict is left alone on both sides while the rest goes through, until it is settled', async () => {
  const [one, other] = await inStep({ a: 'base' });
  await sync(one.write({ a: 'one', b: '1' }));
  other.write({ a: 'other', c: '1' });
  for (const repo of [other, one, other, one])
    expect(repo.fails(1, 'sync')).toMatch(/ {2}a: both changed\n.*--resolve a=theirs/);
  expect([one.tree(), other.tree()]).toEqual([
    { a: 'one', b: '1', c: '1' },
    { a: 'other', b: '1', c: '1' },
  ]);
  expect((await sync(other)).saved).toEqual([]);
  one.ok('sync', '--resolve', 'a=ours');
  other.ok('sync');
  expect(other.tree()).toEqual({ a: 'one', b: '1', c: '1' });
});

test('a worktree that has become empty needs --force', async () => {
  const [one, other] = await inStep({ 'out/a': '1' });
  expect(one.write({ out: null }).fails(1, 'sync')).toContain('add --force');
  await sync(other);
  expect(other.tree()).toEqual({ 'out/a': '1' });
  one.ok('sync', '--force');
  await sync(other);
  expect(other.tree()).toEqual({});
});

test('a file that one side ignores or tracks is not a deletion, and comes once it is in sight again', async () => {
  const [one, other] = await inStep({ 'a.ckpt': '1', kept: '1', tracked: '1' });
  other.write({ '.vioignore': '*.ckpt\n.vioignore\n', 'a.ckpt': null }).git('add', 'tracked');
  await sync(other.write({ kept: '2' }));
  await sync(one.write({ 'b.ckpt': '1' }));
  expect(one.tree()).toEqual({ 'a.ckpt': '1', 'b.ckpt': '1', kept: '2', tracked: '1' });
  await sync(other);
  expect(Object.keys(other.tree())).toEqual(['.vioignore', 'kept', 'tracked']);
  await sync(other.write({ '.vioignore': null }));
  await sync(one);
  for (const repo of [one, other]) expect(Object.keys(repo.tree())).toEqual(['a.ckpt', 'b.ckpt', 'kept', 'tracked']);
});

test('a partial checkout deletes nothing', async () => {
  const [one] = await inStep({ a: '1', b: '1' }, 1);
  const other = one.clone();
  await other.checkout(await one.commit(), { paths: ['a'] });
  for (const repo of [other, one]) await sync(repo);
  for (const repo of [other, one]) expect(repo.tree()).toEqual({ a: '1', b: '1' });
});

test('a file that changes just before it would be replaced is left alone', async () => {
  const [one, other] = await inStep({ a: 'base', b: 'base' });
  await sync(one.write({ a: 'theirs', b: 'theirs' }));
  const edit = ({ name, key }, proceed) => {
    if (name === 'get' && key.endsWith('.tar.zst')) other.write({ a: 'typed just now' });
    return proceed();
  };
  expect((await intercepting(edit, () => sync(other))).failed).toEqual([{ path: 'a', reason: 'it changed meanwhile' }]);
  expect(other.tree()).toEqual({ a: 'typed just now', b: 'theirs' });
  expect((await sync(other)).conflicts).toMatchObject([{ path: 'a' }]);
});

test('rm by rule spares what sync needs', async () => {
  const [one, other] = await inStep({ a: '1', b: '1' });
  for (const content of ['2', '3', '4']) await sync(one.write({ a: content, b: null }));
  expect(one.json('rm', '--older-than', '0s', '--yes').removed).toHaveLength(2);
  one.ok('gc');
  expect((await sync(other.write({ c: '1' }))).conflicts).toEqual([]);
  expect(other.tree()).toEqual({ a: '4', c: '1' });
});

test('an edit of 1 MiB inside a 256 MiB file sends under 5 MiB', async () => {
  const one = Repo.create({ files: { model: noise(256 * MiB) } });
  const [other, hub] = [one.clone(), join(scratch(), 'hub')];
  for (const repo of [one, other]) repo.ok('sync', hub);
  const file = fs.openSync(join(one.root, 'model'), 'r+');
  fs.writeSync(file, noise(MiB, 1), 0, MiB, 100 * MiB + 12345);
  fs.closeSync(file);
  const before = [hub, other.store].map(bytesIn);
  let fetched = 0;
  const count = async ({ name, backend }, proceed) => {
    const result = await proceed();
    if (name === 'get' && backend.address === hub) fetched += result.length;
    return result;
  };
  await intercepting(count, async () => [await sync(one, {}, hub), await sync(other, {}, hub)]);
  for (const sent of [bytesIn(hub) - before[0], bytesIn(other.store) - before[1], fetched])
    expect(Math.floor(sent / MiB)).toBeLessThan(5);
  expect(fs.readFileSync(join(other.root, 'model')).equals(fs.readFileSync(join(one.root, 'model')))).toBe(true);
});

test('--watch keeps going until interrupted, and makes no snapshot when nothing changed', async () => {
  const [one, other] = await inStep({ a: '1' });
  const { child, ended } = other.start('sync', '--watch', '--interval', '0.05');
  for (const content of ['2', '3']) {
    await sync(one.write({ a: content }));
    await until(() => other.read('a') === content);
  }
  other.write({ b: 'back' });
  await until(async () => (await sync(one)) && one.tree().b === 'back');
  const snapshots = one.json('log', '--all').length;
  for (let round = 0; round < 3; round++) one.ok('sync');
  expect(one.json('log', '--all')).toHaveLength(snapshots);
  child.kill('SIGINT');
  expect((await ended).status).toBe(130);
});

test.each(Array.from({ length: rounds(6) }, (_, seed) => seed))(
  'three worktrees converge and lose nothing, seed %i',
  async (seed) => {
    const { below, pick } = seeded(seed);
    const repos = await inStep({ anchor: '1', text: '1\n2\n3\n4\n5\n6\n7\n8\n9\n' }, 3);
    const versions = new Set();
    let edits = 0;
    const edit = (repo) => {
      const name = pick(['a', 'b', 'd', 'd/x', 'd/y', 'text', 'text']);
      if (name.includes('/')) repo.write({ 'd/': '' });
      const text = () => Object.assign(repo.read('text').split('\n'), { [2 * below(5)]: `edit ${edits++}` }).join('\n');
      repo.write({ [name]: name === 'text' ? text() : below(4) === 0 ? null : `version ${edits++}` });
    };
    const noteAndSync = async (repo, options = {}) => {
      for (const version of Object.entries(repo.tree())) versions.add(JSON.stringify(version));
      return sync(repo, options);
    };
    for (let step = 0; step < 24; step++) {
      const repo = pick(repos);
      for (let count = below(3); count > 0; count--) edit(repo);
      if (below(5) === 0) await Promise.all(repos.map((each) => noteAndSync(each)));
      else await noteAndSync(repo, below(6) === 0 ? { [pick(['ours', 'theirs'])]: true } : {});
    }

    for (const repo of repos) await noteAndSync(repo);
    await noteAndSync(pick(repos), { [pick(['ours', 'theirs'])]: true });
    for (const repo of repos) expect((await noteAndSync(repo)).conflicts).toEqual([]);
    for (const repo of repos) expect((await noteAndSync(repo)).saved).toEqual([]);
    for (const repo of repos) expect(repo.tree()).toEqual(repos[0].tree());
    for (const { id } of await repos[0].log({ all: true })) {
      for (const version of Object.entries(readTree(await repos[0].restore(id))))
        versions.delete(JSON.stringify(version));
    }
    expect([...versions]).toEqual([]);
  },
);

test('a left-out file in a folder that is to become a file is never removed', async () => {
  const [one, other] = await inStep({ 'out/a': '1', kept: '1' });
  await sync(one.write({ out: 'now a file' }));
  other.write({ 'out/.env': 'KEY=1' });
  for (const round of [1, 2])
    expect([round, other.fails(1, 'sync')]).toEqual([round, expect.stringContaining('out: an unsaved file')]);
  expect(other.read('out/.env')).toBe('KEY=1');
  await sync(one);
  expect(one.read('out')).toBe('now a file');
  await sync(other.write({ 'out/.env': null }));
  expect(other.tree()).toEqual(one.tree());
});

test('a followed disk that is unmounted is not a deletion', async () => {
  const [repo] = sharing(1);
  const disk = join(scratch(), 'disk');
  fs.mkdirSync(disk);
  fs.writeFileSync(join(disk, 'result'), '1');
  repo.write({ data: { link: disk } }).ok('sync', '--follow', 'data');
  expect(repo.fails(1, 'sync')).toContain('Add --follow data');
  fs.renameSync(disk, `${disk}.away`);
  expect(repo.fails(1, 'sync', '--follow', 'data')).toContain('its disk is mounted');
});

test.each(['ours', 'theirs'])(
  'a file that comes back into sight out of date conflicts, and --%s settles it',
  async (choice) => {
    const [one, other] = await inStep({ a: 'old', kept: '1' });
    await sync(other.write({ '.vioignore': 'a\n.vioignore' }));
    await sync(one.write({ a: 'new' }));
    await sync(other);
    expect((await sync(other.write({ '.vioignore': null }))).conflicts).toMatchObject([{ path: 'a' }]);
    await sync(one);
    expect([one.read('a'), other.read('a')]).toEqual(['new', 'old']);
    for (const repo of [other, one])
      expect((await sync(repo, repo === other ? { [choice]: true } : {})).conflicts).toEqual([]);
    for (const repo of [other, one]) expect(repo.read('a')).toBe(choice === 'ours' ? 'old' : 'new');
  },
);
