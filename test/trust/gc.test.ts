import fs from 'node:fs';
import { join } from 'node:path';
import { gc } from '../../src/store/gc/gc';
import { storedContent } from '../../src/store/read/files';
import { readEntries } from '../../src/store/read/pages';
import { Records } from '../../src/store/records';
import { ageing, intercept, intercepting, pausing } from '../support/faults';
import { MiB, noise } from '../support/random';
import { Repo, sharing } from '../support/repo';
import { bytesIn, filesIn, fingerprint, flipByte } from '../support/tree';

const collect = (repo, options = { wait: 0 }) => repo.withStore((store) => gc(store, options));
const leasesIn = (store) => new Set(filesIn(join(store, 'state/leases')).map((path) => path.slice(store.length + 1)));
const holds = (store, bytes) => filesIn(store).some((path) => fs.readFileSync(path).includes(bytes));

test('rm and gc take back a secret, also from a tarball that a later snapshot partly needs', async () => {
  const repo = Repo.create();
  const secret = noise(200_000, 9);
  const first = await repo.commit({ 'secret-name': secret, shared: noise(3 * MiB) }, { message: 'secret-message' });
  repo.ok('annotate', first, '--meta', 'note=secret-note');
  const second = await repo.commit({ 'secret-name': null });
  expect(repo.json('du').snapshots.map(({ uniqueBytes }) => Math.round(uniqueBytes / 50_000))).toEqual([0, 4]);
  expect(holds(repo.store, secret.subarray(9000, 9032))).toBe(true);
  repo.ok('rm', first);
  const before = bytesIn(repo.store);
  expect(repo.json('gc', '--dry-run').freedBytes).toBeGreaterThan(190_000);
  expect(bytesIn(repo.store)).toBe(before);
  expect(repo.json('gc').freedBytes).toBe(before - bytesIn(repo.store));
  expect([secret.subarray(9000, 9032), 'secret-'].map((part) => holds(repo.store, part))).toEqual([false, false]);
  expect(fingerprint(await repo.restore(second))).toEqual(fingerprint(repo.root));
  expect(repo.json('gc').deleted).toBe(0);
  repo.ok('rm', second);
  repo.ok('gc');
  expect(filesIn(join(repo.store, 'snapshots'))).toEqual([]);
});

test('rm by rule needs a yes, counts scopes apart, and spares tags and other people', async () => {
  const repo = Repo.create({ files: { 'a/x': '1' } });
  const ids = [];
  for (const scope of [undefined, undefined, undefined, 'a', 'a'])
    ids.push(await repo.commit({}, { scope, meta: { n: `${ids.length}` } }));
  repo.ok('tag', 'best', ids[0]);
  expect(repo.fails(1, 'rm', 'best')).toContain('--force');
  expect(repo.fails(1, 'rm', '--keep-last', '1')).toContain('add --yes');
  const chosen = (...args) => repo.json('rm', '--dry-run', ...args).removed;
  expect(chosen('--keep-last', '1')).toEqual([ids[3], ids[1]]);
  expect([chosen('--older-than', '1d'), chosen('--where', 'n<2', '--force')]).toEqual([[], [ids[1], ids[0]]]);
  repo.git('config', 'user.email', 'other@example.com');
  expect(chosen('--keep-last', '1')).toEqual([]);
  expect(repo.json('log')).toHaveLength(5);
  repo.ok('rm', '--keep-last', '1', '--all-authors', '--yes');
  expect(repo.json('log').map(({ id }) => id)).toEqual([ids[4], ids[2], ids[0]]);
});

test('rm --branch never removes a snapshot of another branch', async () => {
  const repo = Repo.create();
  const [topic, newest] = [await repo.commit({ a: '1' }, { branch: 'topic' }), await repo.commit()];
  expect(repo.fails(1, 'rm', 'latest', '--branch', 'topic')).toContain('is not of the branch topic');
  repo.ok('rm', topic, '--branch', 'topic');
  expect(repo.json('log').map(({ id }) => id)).toEqual([newest]);
});

test.each([
  ['damaged', flipByte],
  ['lost', fs.rmSync],
])('gc refuses to run while a record is %s', async (_, damage) => {
  const repo = Repo.create();
  const id = await repo.commit({ a: '1' });
  damage(filesIn(join(repo.store, 'snapshots'), '.json')[0]);
  expect(repo.fails(1, 'gc')).toContain('cannot read the record');
  expect(filesIn(repo.store, '.tar.zst')).toHaveLength(1);
  for (const args of [['rm', id], ['gc'], ['verify']]) repo.ok(...args);
});

/** Two snapshots that each stored the same content. */
async function storedTwice() {
  const [one, other] = sharing(2);
  const pause = pausing(({ name, key }) => name === 'put' && key.endsWith('.index'));
  await intercepting(pause.around, async () => {
    const slow = one.commit({ a: noise(2 * MiB) });
    await pause.reached;
    await other.commit({ a: noise(2 * MiB), b: '1' });
    pause.resume();
    await slow;
  });
  expect(bytesIn(one.env.VIO_STORE)).toBeGreaterThan(4 * MiB);
  return [one, other];
}

test('gc merges what racing writers stored twice', async () => {
  const [one] = await storedTwice();
  await collect(one);
  expect(bytesIn(one.env.VIO_STORE)).toBeLessThan(2.1 * MiB);
  one.ok('verify');
});

test('gc reads the copy that is to stay before it deletes the other', async () => {
  const [one, other] = await storedTwice();
  flipByte(filesIn(one.env.VIO_STORE, '.tar.zst')[0]);
  await collect(one);
  expect(fingerprint(await other.restore('latest'))).toEqual(fingerprint(other.root));
});

describe('beside a commit that relies on the content of a removed snapshot', () => {
  async function relying(matches) {
    const repo = Repo.create();
    repo.ok('rm', await repo.commit({ a: noise(9000) }));
    const pause = pausing(matches);
    const undo = intercept(pause.around);
    const committing = repo.commit().finally(undo);
    await pause.reached;
    const finish = async () => {
      pause.resume();
      expect(fingerprint(await repo.restore(await committing))).toEqual(fingerprint(repo.root));
      expect(repo.json('verify')).toMatchObject({ ok: true, snapshots: 1 });
    };
    return { repo, finish, resume: pause.resume };
  }
  const writing =
    (ending) =>
    ({ name, key }) =>
      name === 'put' && key.startsWith('snapshots/') && key.endsWith(ending);

  test('gc leaves it while the lease is held', async () => {
    const { repo, finish } = await relying(writing('.json'));
    expect((await collect(repo)).deleted).toBe(0);
    await finish();
    expect(repo.warnings).toEqual([]);
  });

  test.each(['.index', '.json'])('a writer that slept past its lease before its %s starts over', async (ending) => {
    const { repo, finish } = await relying(writing(ending));
    expect((await intercepting(ageing(leasesIn(repo.store)), () => collect(repo))).deleted).toBeGreaterThan(0);
    await finish();
    expect(repo.warnings).toEqual([expect.stringContaining('starting over')]);
  });

  test('so does one that wakes when gc has decided, but not yet deleted', async () => {
    const { repo, finish } = await relying(writing('.json'));
    const pause = pausing(({ name, key }) => name === 'delete' && key.endsWith('.index'), { every: true });
    const aged = ageing(leasesIn(repo.store));
    const undo = intercept((call, proceed) => pause.around(call, () => aged(call, proceed)));
    const collecting = collect(repo).finally(undo);
    await pause.reached;
    await finish();
    pause.resume();
    await collecting;
    expect(repo.json('verify')).toMatchObject({ ok: true, snapshots: 1 });
  });
});

test('a gc that sleeps past its lease, and deletes when it wakes, harms nothing', async () => {
  const repo = Repo.create();
  repo.ok('rm', await repo.commit({ a: noise(9000) }));
  const pause = pausing(({ name, key }) => name === 'delete' && key.endsWith('.index'));
  await intercepting(pause.around, async () => {
    const sleeping = collect(repo);
    await pause.reached;
    await repo.commit();
    await intercepting(ageing(leasesIn(repo.store)), () => collect(repo));
    await repo.commit();
    pause.resume();
    await sleeping;
  });
  expect(repo.json('verify')).toMatchObject({ ok: true, snapshots: 2 });
});

test('a checkout finds content that gc moves under it', async () => {
  const repo = Repo.create();
  const first = await repo.commit({ a: noise(9000), b: '1' });
  const second = await repo.commit({ b: null });
  const pause = pausing(({ name, key }) => name === 'get' && key.endsWith('.tar.zst'));
  const restored = await intercepting(pause.around, async () => {
    const restoring = repo.restore(second);
    await pause.reached;
    for (const args of [['rm', first], ['gc']]) repo.ok(...args);
    pause.resume();
    return restoring;
  });
  expect(fingerprint(restored)).toEqual(fingerprint(repo.root));
});

test('so do two readers that miss it at the same moment', async () => {
  const repo = Repo.create();
  const first = await repo.commit({ a: noise(9000), b: '1' });
  const second = await repo.commit({ b: null });
  await repo.withStore(async (store) => {
    const [entry] = await readEntries(store, await (await Records.open(store)).get(second));
    for (const args of [['rm', first], ['gc']]) repo.ok(...args);
    const read = () => storedContent(store, entry).read(0, entry.size);
    expect(await Promise.all([read(), read()])).toEqual([noise(9000), noise(9000)]);
  });
});

test('gc frees a removed snapshot whose content a --full one repeats', async () => {
  const repo = Repo.create();
  const first = await repo.commit({ a: noise(MiB) });
  await repo.commit({}, { full: true });
  expect((await collect(repo)).deleted).toBe(0);
  repo.ok('rm', first);
  await collect(repo);
  expect(bytesIn(repo.store)).toBeLessThan(1.1 * MiB);
});
