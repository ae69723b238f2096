import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { VioError } from '../../src';
import { share } from '../../src/operations/share/share';
import { intercepting, pausing } from '../support/faults';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { bytesIn, filesIn, flipByte } from '../support/tree';

const newStore = () => join(scratch(), 'store');

test('push carries nothing of a snapshot that was not asked for, and later only what is missing', async () => {
  const repo = Repo.create();
  const secret = noise(200_000, 9);
  const root = await repo.commit({ shared: noise(3 * MiB) });
  const unasked = await repo.commit({ secret, also: noise(200_000, 8) }, { message: 'private words' });
  const asked = await repo.commit({ secret: null });
  for (const args of [
    ['tag', 'private-tag', unasked],
    ['tag', 'public', asked],
    ['annotate', asked, '-m', 'noted'],
  ])
    repo.ok(...args);
  const target = newStore();
  expect(repo.json('push', target, root, 'public').snapshots).toEqual([root, asked]);
  const all = Buffer.concat(filesIn(target).map((path) => readFileSync(path)));
  expect([secret.subarray(1000, 1032), 'private'].map((part) => all.includes(part))).toEqual([false, false]);
  expect(all.includes(noise(200_000, 8).subarray(1000, 1032))).toBe(true);
  expect(repo.json('log', '--store', target)).toMatchObject([
    { id: asked, message: 'noted', tags: ['public'] },
    { id: root },
  ]);
  expect(repo.json('merge-base', '--store', target, asked, root)).toEqual([root]);

  expect(repo.json('push', target)).toMatchObject({ snapshots: [unasked], present: 2 });
  expect(bytesIn(target) - all.length).toBeLessThan(220_000);
  expect(repo.json('push', target)).toMatchObject({ snapshots: [], notes: 0, bytes: 0 });
});

test('an interrupted push goes on from the snapshots already copied', async () => {
  const repo = Repo.create();
  const ids = [await repo.commit({ a: '1' }), await repo.commit({ a: '2' }), await repo.commit({ a: '3' })];
  const target = newStore();
  const cut = ({ name, key }, proceed) =>
    name === 'put' && key.includes(ids[1].split('#')[1]) ? Promise.reject(new VioError('failed', 'cut')) : proceed();
  await expect(intercepting(cut, () => repo.with((project) => share(project, 'push', [target])))).rejects.toThrow(
    'cut',
  );
  expect(repo.json('push', target).snapshots).toEqual(ids.slice(1));
});

test('push checks what it copies, and copies the sound snapshots all the same', async () => {
  const repo = Repo.create();
  const ids = [await repo.commit({ a: noise(9000) }), await repo.commit({ a: '2' })];
  flipByte(filesIn(repo.store, '.tar.zst')[0]);
  const target = newStore();
  expect(repo.fails(1, 'push', target)).toContain(ids[0].split('#')[1]);
  expect(repo.json('verify', '--store', target)).toMatchObject({ ok: true, snapshots: 1 });
});

test('removing is local, and pull brings a snapshot back with its tag', async () => {
  const repo = Repo.create();
  repo.ok('tag', 'best', await repo.commit({ a: '1' }));
  const target = newStore();
  repo.ok('remote', 'add', 'archive', target);
  for (const args of [['push'], ['rm', '--force', 'best'], ['gc'], ['push', 'archive'], ['pull', 'best']])
    repo.ok(...args);
  expect(repo.ok('cat', 'best', 'a')).toBe('1');
  expect(repo.json('remote', 'list')).toEqual([{ name: 'archive', store: target }]);
  repo.ok('remote', 'remove', 'archive');
  expect(repo.fails(2, 'push')).toContain('vio remote add origin STORE');
});

test('a remote in .vio.ini can be named as it is written there', async () => {
  const [repo, target] = [Repo.create(), newStore()];
  await repo.commit({ a: '1', '.vio.ini': `[remotes]\nBackup = ${target}\n` });
  expect(repo.json('push', 'Backup').to).toBe(target);
  expect(repo.fails(1, 'remote', 'remove', 'Backup')).toContain('comes from .vio.ini');
});

test('pushes of the same snapshots at once all succeed', async () => {
  const repo = Repo.create();
  for (const seed of [1, 2]) await repo.commit({ [seed]: noise(2 * MiB, seed) });
  const target = newStore();
  await Promise.all([1, 2, 3].map(() => repo.later('push', target)));
  for (const command of ['verify', 'gc', 'verify']) repo.ok(command, '--store', target);
  expect(bytesIn(target)).toBeLessThan(4.1 * MiB);
});

test('a push that lost its lease does not withdraw what another push has published', async () => {
  const repo = Repo.create();
  const id = await repo.commit({ a: '1' });
  const target = newStore();
  const pause = pausing(({ name, key }) => name === 'put' && /^snapshots.*json$/.test(key));
  await intercepting(pause.around, async () => {
    const stalled = repo.with((project) => share(project, 'push', [target]));
    await pause.reached;
    for (const lease of filesIn(target, '.lease')) rmSync(lease);
    for (const args of [
      ['push', target],
      ['rm', id],
    ])
      repo.ok(...args);
    pause.resume();
    await stalled;
  });
  expect(repo.ok('cat', id, 'a', '--store', target)).toBe('1');
});
