import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { measureUsage } from '../../src/operations/upkeep/du';
import { verify } from '../../src/operations/upkeep/verify';
import { readRange } from '../../src/store/read/files';
import { readEntries } from '../../src/store/read/pages';
import { Records } from '../../src/store/records';
import {
  collect,
  commitEach,
  compact,
  expectRestored,
  model,
  npy,
  remove,
  safetensors,
  storedZip,
  trained,
  weights,
} from '../support/checkpoints';
import { intercepting } from '../support/faults';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { bytesIn, filesIn, fingerprint } from '../support/tree';

const formatOf = (store) => JSON.parse(fs.readFileSync(join(store, 'vio-store.json'))).format;
const stacksIn = (repo) => filesIn(repo.store, '.stack');
const STEPS = [1, 2, 3, 4, 5];
/** These weights come to about 0.9 of their size with zstd, 0.85 as planes, and 0.55 with differences. */
const WITH_DIFFERENCES = 0.65;

const large = (step, seed = 0) => weights(330_000, step, { seed });
const small = (step, seed = 1) => weights(20_000, step, { seed });
const LAYOUTS = {
  'safetensors whose header grows by an odd length': (step) => ({
    'model.safetensors': safetensors({ a: large(step), b: small(step) }, { log: 'x'.repeat(step * 101) }),
  }),
  'safetensors whose tensors change places, and gain one': (step) => ({
    'model.safetensors': safetensors(
      step % 2 ? { a: large(step), b: small(step) } : { new: noise(4 * step), b: small(step), a: large(step) },
    ),
  }),
  "PyTorch's zip, named after each file": (step) => ({
    [`epoch-${step * 4}.pt`]: storedZip({
      [`epoch-${step * 4}/data.pkl`]: noise(step * 7),
      [`epoch-${step * 4}/data/0`]: large(step),
      [`epoch-${step * 4}/data/1`]: small(step),
    }),
  }),
  '.npz': (step) => ({ 'state.npz': storedZip({ 'a.npy': npy(large(step)), 'b.npy': npy(small(step)) }) }),
  '.npy files of one shape in neighbouring folders': (step) => ({
    [`checkpoint-${step * 400}/first.npy`]: npy(weights(40_000, step, { seed: 1 })),
    [`checkpoint-${step * 400}/second.npy`]: npy(weights(40_000, step, { seed: 2 })),
  }),
  'two runs that take turns at one path': (step) =>
    [0, 1].map((seed) => ({ 'model.safetensors': model(step, { seed }) })),
};

test.each(Object.entries(LAYOUTS))('finds the differences in %s', async (_, versionAt) => {
  const repo = Repo.create();
  const versions = STEPS.flatMap(versionAt);
  const saved = await commitEach(repo, versions);
  const size = versions.flatMap(Object.values).reduce((sum, { length }) => sum + length, 0);
  await compact(repo);
  expect(bytesIn(repo.store) / size).toBeLessThan(WITH_DIFFERENCES);
  await expectRestored(repo, saved);
  expect(await repo.withStore(verify)).toMatchObject({ ok: true });
  expect(await compact(repo)).toMatchObject({ deleted: 0, compacted: { checkpoints: 0 } });
  expect(repo.warnings).toEqual([]);
});

test('checkpoints in one snapshot, with a part that stands still and a stretch of zeros', async () => {
  const repo = Repo.create();
  const fixed = { frozen: large(0, 5), zeros: Buffer.alloc(3 * MiB) };
  const files = STEPS.map((step) => [
    `checkpoint-${step * 400}/model.safetensors`,
    safetensors({ a: large(step), ...fixed, b: large(step, 2) }),
  ]);
  const saved = await commitEach(repo, [Object.fromEntries(files)]);
  const before = bytesIn(repo.store);
  await compact(repo);
  expect(bytesIn(repo.store) / before).toBeLessThan(0.75);
  await expectRestored(repo, saved);
});

test('small unrelated arrays share a stack, until they get relatives', async () => {
  const repo = Repo.create();
  const layers = (step) =>
    Object.fromEntries([1, 2, 3, 4, 5, 6].map((seed) => [`layer${seed}.npy`, npy(weights(40_000, step, { seed }))]));
  const saved = new Map();
  for (const [step, stacks] of [
    [1, 1],
    [2, 6],
  ]) {
    for (const [id, tree] of await commitEach(repo, [layers(step)])) saved.set(id, tree);
    await compact(repo);
    expect(stacksIn(repo)).toHaveLength(stacks);
  }
  await expectRestored(repo, saved);
});

test('a store with nothing to gain is left as it is, in format 1', async () => {
  const repo = Repo.create();
  const rows = Buffer.concat(Array(300).fill(noise(4004, 3)));
  await repo.commit({
    'noise.npy': npy(noise(200_000), '|u1'),
    'repeated-rows.npy': npy(rows),
    'cut-off.safetensors': model(1).subarray(0, 150_000),
    'no-directory.pt': storedZip({ 'a/data/0': large(1) }).subarray(0, 200_000),
    'text.bin': 'words '.repeat(50_000),
  });
  const before = fingerprint(join(repo.store, 'snapshots')).filter((line) => !line.endsWith('folder'));
  expect((await compact(repo)).compacted.checkpoints).toBe(0);
  expect(fingerprint(join(repo.store, 'snapshots')).filter((line) => !line.endsWith('folder'))).toEqual(before);
  expect(formatOf(repo.store)).toBe(1);
});

test('the command warns first, a dry run estimates and changes nothing, and only --compact makes format 2', async () => {
  const repo = Repo.create();
  await trained(repo, STEPS, { count: 500_000 });
  await collect(repo);
  const before = fingerprint(repo.store);
  const estimate = repo.json('gc', '--compact', '--dry-run');
  expect([formatOf(repo.store), fingerprint(repo.store)]).toEqual([1, before]);
  const size = bytesIn(repo.store);
  const { stderr, stdout } = repo.vio('gc', '--compact', '--json');
  expect(stderr).toMatch(/earlier versions of vio will refuse it, and plain tar will not read/);
  expect([formatOf(repo.store), JSON.parse(stdout).freedBytes]).toEqual([2, size - bytesIn(repo.store)]);
  expect(Math.abs(estimate.freedBytes / JSON.parse(stdout).freedBytes - 1)).toBeLessThan(0.1);

  fs.rmSync(join(repo.store, 'vio-store.json'));
  repo.ok('init');
  expect(formatOf(repo.store)).toBe(2);
});

test('--full tarballs stay as they are, and export and push give plain ones', async () => {
  const repo = Repo.create();
  await repo.commit({ 'model.safetensors': model(0) }, { full: true });
  const full = filesIn(repo.store, '.tar.zst')[0];
  const bytes = fs.readFileSync(full);
  await trained(repo, [1, 2, 3]);
  expect((await compact(repo)).compacted.checkpoints).toBe(3);
  expect(fs.readFileSync(full).equals(bytes)).toBe(true);

  const [exported, target] = [join(scratch(), 'out.tar.zst'), join(scratch(), 'store')];
  repo.ok('export', 'latest', '-o', exported);
  repo.ok('push', target, 'latest');
  expect([formatOf(target), filesIn(target, '.stack')]).toEqual([1, []]);
  for (const tarball of [exported, ...filesIn(target, '.tar.zst')]) {
    expect(execFileSync('tar', ['-I', 'zstd', '-xOf', tarball, 'model.safetensors']).equals(model(3))).toBe(true);
  }
});

test('a commit relies on stacks, and later checkpoints join the one that is not full', async () => {
  const repo = Repo.create();
  const saved = new Map();
  for (const step of [1, 2, 3, 4, 5, 6, 7]) {
    for (const [id, tree] of await trained(repo, [step])) saved.set(id, tree);
    expect((await compact(repo)).compacted.checkpoints).toBe(((step - 1) % 5) + 1);
    expect(stacksIn(repo)).toHaveLength(Math.ceil(step / 5));
  }
  const before = bytesIn(repo.store);
  await repo.commit({ copy: model(2) });
  expect(bytesIn(repo.store) - before).toBeLessThan(3000);
  await expectRestored(repo, saved);
  expect(repo.warnings).toEqual([]);
});

test('removing the base loses nothing, keeps the rest compacted, and takes back what only the base held', async () => {
  const repo = Repo.create();
  const secret = noise(400, 77);
  const versionAt = (step) => ({
    'model.safetensors': safetensors({ w: weights(80_000, step), key: noise(400, 74 + step) }),
  });
  const saved = await commitEach(repo, STEPS.map(versionAt));
  const holdsSecret = () =>
    filesIn(repo.store).some((path) => fs.readFileSync(path).includes(secret.subarray(100, 132)));
  await compact(repo);
  const base = [...saved.keys()][2];
  expect([holdsSecret(), repo.json('locate', base, 'model.safetensors').files[0].chunks[0].encoding]).toEqual([
    true,
    'planes',
  ]);
  const alone = (await repo.withStore(measureUsage)).snapshots.find(({ id }) => id === base).uniqueBytes;

  await remove(repo, base);
  saved.delete(base);
  const estimate = await collect(repo, { dryRun: true });
  const { freedBytes, kept } = await collect(repo);
  expect([holdsSecret(), kept, stacksIn(repo).length]).toEqual([false, 0, 1]);
  for (const expected of [alone, estimate.freedBytes]) expect(Math.abs(expected / freedBytes - 1)).toBeLessThan(0.2);
  await expectRestored(repo, saved);

  await remove(repo, ...saved.keys());
  await collect(repo);
  expect(filesIn(join(repo.store, 'snapshots'))).toEqual([]);
});

test('content of a stack that lives on only in a file of another kind goes back into a tarball', async () => {
  const repo = Repo.create();
  const first = await trained(repo, [1, 2]);
  await compact(repo);
  const saved = await commitEach(repo, [{ 'model.safetensors': null, renamed: model(1) }]);
  await remove(repo, ...first.keys());
  expect([(await collect(repo)).kept, stacksIn(repo)]).toEqual([0, []]);
  await expectRestored(repo, saved);
});

test('a range is read from its chunks and their bases, and locate names the same bytes', async () => {
  const repo = Repo.create();
  const count = 2_600_000;
  const [id] = (await trained(repo, [1, 2], { count })).keys();
  await compact(repo);
  const from = 9 * MiB + 3;
  let fetched = 0;
  const counting = async ({ name, key }, proceed) => {
    const result = await proceed();
    if (name === 'get' && key.endsWith('.stack')) fetched += result.length;
    return result;
  };
  const pieces = [];
  await repo.withStore(async (store) => {
    const [entry] = await readEntries(store, await (await Records.open(store)).get(id));
    await intercepting(counting, async () => {
      for await (const piece of readRange(store, entry, from, from + 10)) pieces.push(piece);
    });
  });
  expect(Buffer.concat(pieces)).toEqual(model(1, { count }).subarray(from, from + 10));
  const chunk = repo
    .json('locate', id, 'model.safetensors')
    .files[0].chunks.findLast(({ position }) => position <= from);
  expect(chunk).toMatchObject({ object: stacksIn(repo)[0], encoding: 'differences' });
  expect(fetched).toBe([chunk, ...chunk.base].reduce((sum, { length }) => sum + length, 0));
  expect(fetched).toBeLessThan(3 * MiB);
});
