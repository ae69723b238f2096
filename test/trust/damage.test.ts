import fs from 'node:fs';
import { join } from 'node:path';
import { crc32 } from 'node:zlib';
import { verify } from '../../src/operations/upkeep/verify';
import { decodeIndex, indexPieces } from '../../src/store/catalog/tarball-index';
import { MiB, noise, rounds, seeded } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn, fingerprint, flipByte, readTree } from '../support/tree';

const objectsOf = (store) => [...filesIn(join(store, 'snapshots')), ...filesIn(join(store, 'notes'))];

async function smallStore() {
  const repo = Repo.create({ tracked: { code: '1' } });
  await repo.commit({ a: 'text '.repeat(50), big: noise(2 * MiB), code: '2' });
  await repo.commit({ big: Buffer.concat([noise(2 * MiB), Buffer.from('more')]), b: '2' });
  await repo.commit();
  repo.ok('tag', 'best');
  return repo;
}

const DAMAGE = {
  flipped: (path, { below }) => flipByte(path, below(fs.statSync(path).size)),
  'flipped near its start': (path, { below }) => flipByte(path, below(12)),
  truncated: (path, { below }) => fs.truncateSync(path, below(fs.statSync(path).size)),
  lengthened: (path) => fs.appendFileSync(path, '\n'),
  missing: (path) => fs.rmSync(path),
};

test.each(Object.entries(DAMAGE))('verify finds any object %s', async (name, damage) => {
  const repo = await smallStore();
  const random = seeded(name.length);
  for (const path of objectsOf(repo.store)) {
    const sound = fs.readFileSync(path);
    for (let round = 0; round < rounds(3); round++) {
      damage(path, random);
      const { objects } = await repo.withStore((store) => verify(store));
      expect(objects.map(({ key }) => join(repo.store, key))).toEqual([path]);
      fs.writeFileSync(path, sound);
    }
  }
  expect(await repo.withStore((store) => verify(store))).toMatchObject({ ok: true });
  expect(filesIn(join(repo.store, 'state')).filter((path) => path.includes('/damaged/'))).toEqual([]);
});

test.each(['flipped', 'missing'])('--repair-from mends any object %s', async (name) => {
  const repo = await smallStore();
  const [backup, pristine] = [join(scratch(), 'backup'), scratch()];
  repo.ok('push', backup);
  fs.cpSync(repo.store, pristine, { recursive: true });
  for (const path of objectsOf(repo.store)) {
    fs.rmSync(repo.store, { recursive: true });
    fs.cpSync(pristine, repo.store, { recursive: true });
    DAMAGE[name](path, seeded(1));
    expect(repo.json('verify', '--repair-from', backup)).toMatchObject({ ok: true, snapshots: 3, mended: [{}] });
    expect(fs.readFileSync(join(await repo.restore('best'), 'big')).length).toBe(2 * MiB + 4);
  }
});

test('verify names the snapshots and files that are hit, checkout restores the rest, and a new commit heals', async () => {
  const repo = Repo.create();
  const hit = [await repo.commit({ big: noise(9 * MiB), small: 'sound' }), await repo.commit({ new: 'also' })];
  const spared = await repo.commit({}, { paths: ['new'] });
  flipByte(filesIn(repo.store, '.tar.zst')[0]);
  repo.ok('verify', '--quick');
  repo.ok('verify', spared);
  const { status, stdout } = repo.vio('verify', '--json');
  expect([status, JSON.parse(stdout).damaged]).toEqual([1, hit.toReversed().map((id) => ({ id, files: ['big'] }))]);

  const to = scratch();
  expect(repo.fails(1, 'checkout', hit[1], '--to', to)).toContain('  big: its content is damaged');
  expect(readTree(to)).toEqual({ small: 'sound', new: 'also' });
  expect(repo.vio('cat', hit[0], 'big').status).toBe(1);
  expect(repo.json('gc').kept).toBe(1);

  await repo.commit();
  expect(fingerprint(await repo.restore(hit[1]))).toEqual(fingerprint(repo.root));
  repo.ok('gc');
  repo.ok('verify');
});

test('a chunk is checked against its hash, also where the frame and the index agree with the wrong bytes', async () => {
  const repo = Repo.create();
  await repo.commit({ a: noise(MiB) });
  const [tarball, index] = ['.tar.zst', '.index'].map((ending) => filesIn(repo.store, ending)[0]);
  flipByte(tarball, 5000);
  const { frames, rows, pages } = decodeIndex(fs.readFileSync(index));
  frames[0].crc = crc32(fs.readFileSync(tarball).subarray(0, frames[0].length));
  fs.writeFileSync(index, Buffer.concat(indexPieces(frames, rows, [pages])));
  const to = scratch();
  expect((await repo.checkout('latest', { to })).failed).toMatchObject([{ path: 'a' }]);
  expect(readTree(to)).toEqual({});
  expect(repo.vio('verify').status).toBe(1);
});

test.each(['deleted', 'damaged', 'cut short', 'stale'])('local caches may be %s', async (fate) => {
  const repo = Repo.create();
  for (let run = 0; run < 70; run++) await repo.commit({ a: `${run}`, big: run ? noise(9000) : '' }, { meta: { run } });
  await repo.log();
  repo.ok('status');
  const cache = join(repo.root, '.git/vio/cache');
  expect(
    filesIn(cache)
      .map((path) => path.replace(/.*\/|-.*/g, ''))
      .sort(),
  ).toEqual(['locator', 'records', 'stat']);
  for (const path of filesIn(cache)) {
    if (fate === 'deleted') fs.rmSync(path);
    if (fate === 'damaged') flipByte(path);
    if (fate === 'cut short') fs.truncateSync(path, 11);
  }
  // The store loses content that the caches know of.
  if (fate === 'stale') for (const path of filesIn(repo.store, '.tar.zst')) fs.rmSync(path);
  expect(fingerprint(await repo.restore(await repo.commit()))).toEqual(fingerprint(repo.root));
  expect((await repo.log()).map(({ meta }) => meta.run).slice(1, 3)).toEqual(['69', '68']);
  expect(repo.warnings).toEqual([]);
});

test('neither checkout nor merge replaces the only sound copy of a file', async () => {
  const repo = Repo.create();
  const base = await repo.commit({ a: noise(9000) });
  const theirs = await repo.commit({ a: 'theirs' });
  await repo.checkout(base);
  flipByte(filesIn(repo.store, '.tar.zst')[0]);
  const before = fingerprint(repo.root);
  await expect(repo.checkout(theirs)).rejects.toThrow('would lose 1 file');
  repo.ok('merge', theirs);
  expect([repo.read('a'), fingerprint(await repo.restore(base))]).toEqual(['theirs', before]);
});
