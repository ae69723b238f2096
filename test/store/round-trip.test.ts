import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { MiB, noise, rounds, seeded } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { bytesIn, filesIn, fingerprint, readTree } from '../support/tree';
import { hasZstd, testIf } from '../support/users';

function untar(tarball) {
  const folder = scratch();
  execFileSync('tar', ['-xpf', tarball, '-C', folder]);
  return folder;
}

const tarballOf = (repo, id, store = repo.store) =>
  filesIn(store, '.tar.zst').findLast((path) => path.includes(id.split('#')[1]));

const manyFiles = (count, seed = 0) =>
  Object.fromEntries(
    Array.from({ length: count }, (_, number) => [
      `trial${number % 37}/${number}.log`,
      `${seed} ${number}\n`.repeat(number % 90),
    ]),
  );

function editRandomly(repo, { below, pick }) {
  const names = ['a', 'a.b', 'a-', 'b', 'é', 'c d'];
  const path = Array.from({ length: 1 + below(3) }, () => pick(names));
  // A file or a link in the way becomes a folder.
  for (let depth = 1; depth < path.length; depth++) repo.write({ [`${path.slice(0, depth).join('/')}/`]: '' });
  const name = path.join('/');
  const large = () =>
    Buffer.concat([
      noise(below(100), below(9)),
      noise(MiB + below(5 * MiB), below(2)),
      Buffer.alloc(below(2) * 3 * MiB),
    ]);
  const content = () =>
    pick([
      () => '',
      () => `text ${below(4)}`,
      () => noise(below(70_000), below(3)),
      () => noise(MiB - 1 + below(3)),
      large,
    ])();
  const edits = [
    () => ({ [name]: null }),
    () => ({ [name]: { link: pick(['a', '../b', '/nowhere']) } }),
    () => ({ [`${name}/`]: { mode: pick([0o755, 0o700, 0o2775]) } }),
    ...Array(4).fill(() => ({ [name]: { content: content(), mode: pick([0o644, 0o600, 0o755, 0o666]) } })),
  ];
  repo.write(pick(edits)());
  const time = String((below(2) ? below(2e9) : -below(1e6)) + (below(1000) + 0.5) / 1000);
  if (fs.lstatSync(join(repo.root, name), { throwIfNoEntry: false }) && below(2))
    fs.lutimesSync(join(repo.root, name), time, time);
}

test.each(Array.from({ length: rounds(5) }, (_, seed) => seed))(
  'random trees and edits come back the same, seed %i',
  async (seed) => {
    const random = seeded(seed);
    const repo = Repo.create();
    const saved = new Map();
    for (let step = 0; step < 6; step++) {
      for (let edits = random.below(8); edits >= 0; edits--) editRandomly(repo, random);
      saved.set(await repo.commit({}, { full: random.below(5) === 0 }), fingerprint(repo.root));
      const id = random.pick([...saved.keys()]);
      await repo.checkout(id, { clean: true });
      expect(fingerprint(repo.root)).toEqual(saved.get(id));
    }
    for (const [id, expected] of saved) expect(fingerprint(await repo.restore(id))).toEqual(expected);
    repo.ok('verify');
  },
);

testIf(
  hasZstd,
  'zstd',
  'tar extracts a first tarball and any --full one to the same tree, also after push and gc',
  async () => {
    const files = {
      ...manyFiles(3000),
      'big/one': noise(30 * MiB),
      'big.txt': 'text\n'.repeat(MiB),
      'empty/': '',
      link: { link: 'big' },
    };
    const repo = Repo.create({
      files: { ...files, 'locked/a': { content: 'x', mode: 0o555 }, 'locked/': { mode: 0o555 }, 'locked.txt': 'y' },
    });
    const first = await repo.commit();
    expect(fingerprint(untar(tarballOf(repo, first)), 1000)).toEqual(fingerprint(repo.root, 1000));

    const second = await repo.commit({
      'big/two': Buffer.concat([Buffer.from('shifted'), noise(30 * MiB)]),
      new: 'new',
    });
    expect(readTree(untar(tarballOf(repo, second)))).toEqual({
      'VIO-INCOMPLETE.txt': expect.stringContaining('vio export'),
      new: 'new',
    });

    const full = await repo.commit({ 'big/copy': noise(30 * MiB) }, { full: true });
    const other = join(scratch(), 'store');
    for (const args of [['push', other], ['rm', first], ['gc']]) repo.ok(...args);
    for (const store of [repo.store, other])
      expect(fingerprint(untar(tarballOf(repo, full, store)), 1000)).toEqual(fingerprint(repo.root, 1000));
  },
);

testIf(hasZstd, 'zstd', 'repeated content is stored once, and tar still gives every file', async () => {
  const repo = Repo.create({
    files: { a: noise(MiB / 2), b: noise(MiB / 2), c: noise(9 * MiB, 1), d: noise(9 * MiB, 1) },
  });
  const id = await repo.commit();
  expect(bytesIn(repo.store)).toBeLessThan(9.6 * MiB);
  expect(fingerprint(untar(tarballOf(repo, id)), 0)).toEqual(fingerprint(repo.root, 0));
});

test('a run costs what it changed, also inside a large file and in a new clone', async () => {
  const model = noise(48 * MiB);
  const repo = Repo.create({ files: { model, ...manyFiles(2000) } });
  await repo.commit();
  const growth = async (files, from = repo) => {
    const before = bytesIn(repo.store);
    await from.commit(files, { store: repo.store });
    return bytesIn(repo.store) - before;
  };
  expect(await growth({})).toBeLessThan(2000);
  expect(await growth({ 'trial3/3.log': 'changed' })).toBeLessThan(40_000);
  expect(await growth({ model: Buffer.concat([noise(9 * MiB, 1), model.subarray(9 * MiB + 5)]) })).toBeLessThan(
    12 * MiB,
  );
  expect(await growth({ renamed: Buffer.concat([Buffer.from('x'), model]) }, repo.clone())).toBeLessThan(3 * MiB);
});

test('a long history still finds old content, with and without its caches', async () => {
  const repo = Repo.create();
  for (let run = 0; run < 40; run++) await repo.commit({ a: noise(50_000, run) });
  for (const seed of [3, 30]) {
    const before = bytesIn(repo.store);
    await repo.commit({ a: noise(50_000, seed) });
    expect(bytesIn(repo.store) - before).toBeLessThan(2000);
    fs.rmSync(join(repo.root, '.git/vio/cache'), { recursive: true });
  }
});

test('small jobs start no thread, and large ones do', () => {
  const spy = join(scratch(), 'spy.js');
  fs.writeFileSync(spy, "process.on('worker', () => console.error('thread'));");
  const repo = Repo.create({ tracked: manyFiles(2100), files: { small: '1' } });
  // Saving the code is a large job, but only once.
  repo.ok('commit');
  repo.env = { NODE_OPTIONS: `--require ${spy}`, VIO_THREADS: '3' };
  expect(repo.vio('commit').stderr).toBe('');
  expect(repo.write({ big: noise(50 * MiB) }).vio('commit').stderr).toBe('thread\nthread\n');
  expect(repo.vio('checkout', 'latest', '--to', scratch()).stderr).toBe('thread\nthread\n');
});

test('where no thread can be started, the work is done without', async () => {
  const fault = join(scratch(), 'fault.js');
  const refusal = "Object.assign(new Error('EAGAIN'), { code: 'ERR_WORKER_INIT_FAILED' })";
  fs.writeFileSync(fault, `require('worker_threads').Worker = function () { console.log('no'); throw ${refusal}; };`);
  const repo = Repo.create({ files: manyFiles(3000) });
  repo.env = { NODE_OPTIONS: `--require ${fault}`, VIO_THREADS: '2' };
  expect(repo.ok('commit')).toMatch(/^no\nSaved/);
  expect(fingerprint(await repo.restore('latest'))).toEqual(fingerprint(repo.root));
});

testIf(hasZstd, 'zstd', 'locate gives ranges that other programs can read', () => {
  const repo = Repo.create({ files: { big: noise(3 * MiB) } });
  repo.ok('commit');
  const big = Buffer.concat([noise(3 * MiB), Buffer.from('text '.repeat(200_000))]);
  repo.write({ big }).ok('commit');
  const { files, tarballs } = repo.json('locate', 'latest', 'big');
  const pieces = files[0].chunks.map(({ object, offset, length, start, size }) => {
    const input = fs.readFileSync(object).subarray(offset, offset + length);
    return execFileSync('zstd', ['-d'], { input, maxBuffer: 4 * MiB }).subarray(start, start + size);
  });
  expect(Buffer.concat(pieces).equals(big)).toBe(true);
  expect(tarballs).toEqual(filesIn(repo.store, '.tar.zst').reverse());
});

testIf(hasZstd, 'zstd', 'a first run is one whole tarball too, with its inputs stored once', () => {
  const repo = Repo.create({ files: { input: noise(2 * MiB) } });
  repo.ok('run', '--', 'sh', '-c', 'echo done | tee output');
  expect(filesIn(repo.store, '.tar.zst').map((path) => fingerprint(untar(path), 1000))).toEqual([
    fingerprint(repo.root, 1000),
  ]);
  expect(bytesIn(repo.store)).toBeLessThan(2.1 * MiB);
  repo.ok('rerun', 'latest', '--check');
});
