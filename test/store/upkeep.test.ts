import fs from 'node:fs';
import { join } from 'node:path';
import { status, VioError } from '../../src';
import { share } from '../../src/operations/share/share';
import { verify } from '../../src/operations/upkeep/verify';
import { childrenFirst } from '../../src/snapshot/order';
import { gc } from '../../src/store/gc/gc';
import { Records } from '../../src/store/records';
import { intercepting } from '../support/faults';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { bytesIn, filesIn, flipByte } from '../support/tree';

const newStore = () => join(scratch(), 'store');
const push = (repo, target) => repo.with((project) => share(project, 'push', [target]));
const verifyAt = (repo, store) => Object.assign(new Repo(repo.root), { env: { VIO_STORE: store } }).withStore(verify);

describe('push sends a snapshot again', () => {
  const first = (store, ending) => filesIn(join(store, 'snapshots'), ending)[0];
  test.each(
    Object.entries({
      'whose tarball is gone': (store) => fs.rmSync(first(store, '.tar.zst')),
      'whose tarball is cut short': (store) => fs.truncateSync(first(store, '.tar.zst'), 100),
      'whose index is gone': (store) => fs.rmSync(first(store, '.index')),
      'whose record is damaged': (store) => flipByte(first(store, '.json')),
      'whose tarball is marked as damaged': async (store, repo) => {
        flipByte(first(store, '.tar.zst'));
        await verifyAt(repo, store);
      },
    }),
  )('%s', async (_, damage) => {
    const [repo, target] = [Repo.create(), newStore()];
    const ids = [await repo.commit({ a: noise(9000) }), await repo.commit({ b: '2' })];
    await push(repo, target);
    await damage(target, repo);
    expect((await push(repo, target)).resent).toContain(ids[0]);
    expect(await verifyAt(repo, target)).toMatchObject({ ok: true, snapshots: 2 });
    expect(await push(repo, target)).toMatchObject({ snapshots: [], present: 2 });
  });
});

test('status stops counting on a store after rm there, and after its remote is removed', async () => {
  const repo = Repo.create();
  const ids = [await repo.commit({ a: '1' }), await repo.commit({ a: '2' })];
  const onlyHere = async () => (await status(repo.settings)).onlyHere;
  repo.ok('remote', 'add', 'backup', newStore());
  await push(repo, 'backup');
  expect(await onlyHere()).toBe(0);
  repo.ok('rm', ids[0], '--store', 'backup');
  expect(await onlyHere()).toBe(1);
  repo.ok('remote', 'remove', 'backup');
  expect(await onlyHere()).toBe(2);
});

test('push and pull name each tag that they move or delete, and what it was', async () => {
  const [repo, target] = [Repo.create(), newStore()];
  const [old, next] = [await repo.commit({ a: '1' }), await repo.commit({ a: '2' })];
  repo.ok('tag', 'best', old);
  expect((await push(repo, target)).movedTags).toEqual([]);
  repo.ok('rm', '--force', 'best');
  repo.ok('tag', 'best', next);
  const [oldTime, nextTime] = [old, next].map((id) => id.split('#')[1]);
  expect(repo.vio('push', target).stderr).toMatch(
    new RegExp(`tag best now names \\w+#${nextTime}. It was \\w+#${oldTime}`),
  );
  repo.ok('tag', '-d', 'best', '--store', target);
  expect(repo.json('pull', target).movedTags).toEqual([{ name: 'best', from: next, to: null }]);
});

describe('gc on a nearly full disk', () => {
  /** Fails a tarball that takes the store past `limit` bytes. */
  const diskOf = (repo, limit) => async (call, proceed) => {
    const result = await proceed();
    if (call.name !== 'put' || !call.key.endsWith('.tar.zst') || bytesIn(repo.store) <= limit) return result;
    fs.rmSync(join(repo.store, call.key));
    throw new VioError('failed', 'No space is left.');
  };
  const collect = (repo, room) =>
    intercepting(diskOf(repo, bytesIn(repo.store) + room), () => repo.withStore((store) => gc(store)));

  test('deletes what needs no room first, and uses the room that each step frees', async () => {
    const repo = Repo.create();
    const removed = [await repo.commit({ junk: noise(1.5 * MiB, 9) })];
    for (const number of [1, 2, 3]) {
      removed.push(await repo.commit({ junk: noise(9000, number), [`kept${number}`]: noise(MiB, number + 10) }));
      await repo.commit({ junk: null });
    }
    repo.ok('rm', ...removed);
    expect(await collect(repo, 10_000)).toMatchObject({ deleted: 4, kept: 0 });
    expect(await repo.withStore(verify)).toMatchObject({ ok: true, snapshots: 3 });
  });

  test('that it cannot get past, leaves no list that would make commits store everything again', async () => {
    const repo = Repo.create();
    const removed = await repo.commit({ junk: '1', kept: noise(MiB) });
    await repo.commit({ junk: null });
    repo.ok('rm', removed);
    await expect(collect(repo, 10_000)).rejects.toThrow('No space');
    await intercepting(diskOf(repo, bytesIn(repo.store) + 10_000), () => repo.commit({ small: '1' }));
    expect(await repo.withStore(verify)).toMatchObject({ ok: true, snapshots: 2 });
  });
});

test('init takes the store as a word, and warns of git clean if it is in the worktree', () => {
  const repo = Repo.create();
  expect(repo.vio('init', newStore())).toMatchObject({ status: 0, stderr: '' });
  expect(repo.vio('init', '-s', './store')).toMatchObject({ status: 0, stderr: expect.stringContaining('git clean') });
  expect(repo.fails(2, 'init', 'one', '-s', 'other')).toContain('Two stores');
  expect(repo.fails(2, 'init', 's3')).toContain('vio init -b s3');
});

test('a record that was deleted by hand gets one warning, until the snapshot is given up', async () => {
  const repo = Repo.create();
  const [lost] = [await repo.commit({ a: '1' }), await repo.commit({ a: '2' })];
  fs.rmSync(filesIn(join(repo.store, 'snapshots'), '.json')[0]);
  expect(await repo.log()).toHaveLength(1);
  repo.ok('rm', lost);
  await repo.log();
  expect(repo.warnings).toEqual([expect.stringContaining(`${lost.split('#')[1]} is missing`)]);
});

describe('with a clock that is a day fast', () => {
  async function commitTomorrow(repo, options) {
    const clock = jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 86_400_000);
    return repo.commit({ a: 'fast' }, options).finally(() => clock.mockRestore());
  }
  const wouldRemove = (repo, keep) => repo.json('rm', '--keep-last', `${keep}`, '--dry-run').removed;

  test('children come before their parents, also through a removed snapshot', async () => {
    const repo = Repo.create();
    const ids = [await commitTomorrow(repo)];
    for (const a of ['1', '2', '3']) ids.push(await repo.commit({ a }));
    repo.ok('rm', ...ids.splice(1, 1));
    repo.warnings.length = 0;
    expect((await repo.log()).map(({ id }) => id)).toEqual(ids.toReversed());
    expect(repo.warnings).toEqual([expect.stringContaining('in the future')]);
    expect(await repo.withStore(async (store) => (await Records.open(store)).ordered())).toEqual(ids.toReversed());
    expect(wouldRemove(repo, 2)).toEqual([ids[0]]);
  });

  test('a snapshot from the future takes no place of --keep-last from unrelated work', async () => {
    const repo = Repo.create();
    const older = await repo.commit({ a: '1' });
    await commitTomorrow(repo);
    await repo.checkout(older);
    await repo.commit({ a: '2' });
    expect(wouldRemove(repo, 1)).toEqual([older]);
  });

  test('parents that form a circle hide no snapshot', () => {
    const [a, b] = ['abcd#1.000000000', 'abcd#2.000000000'];
    expect(
      childrenFirst([
        { id: a, parents: [b] },
        { id: b, parents: [a] },
      ]),
    ).toEqual([b, a]);
  });
});
