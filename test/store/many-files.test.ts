import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { tarHeader, writeTarHeader } from '../../src/codec/tar-header';
import { rounds, seeded } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { fingerprint } from '../support/tree';
import { asOrdinaryUser } from '../support/users';

/** One folder too large for a batch, many too small for one, and among them all that a scan treats specially. */
function crowdedTree() {
  const tree = { '.vioignore': '*.tmp\nskipped/\n' };
  for (let number = 0; number < 9000; number++) tree[`flat/${number}.log`] = `flat ${number}`;
  for (let number = 0; number < 1200; number++) {
    const folder = `sweep/${number % 30}/${number}`;
    tree[`${folder}/caf\udce9.csv`] = `${number}`;
    tree[`${folder}/link`] = { link: 'caf\udce9.csv' };
    tree[`${folder}/${['a.tmp', '.env', 'skipped/a', 'venv/pyvenv.cfg', 'empty/', 'a-b'][number % 6]}`] = '';
  }
  return tree;
}

test('threads find what one thread finds, and all of it comes back', () => {
  const own = Repo.create({ tracked: { 'sweep/3/code.py': '' }, files: { ...crowdedTree(), 'sweep/7/shut/a': '1' } });
  execFileSync('mkfifo', [join(own.root, 'flat/5000.pipe')]);
  const repo = asOrdinaryUser(own);
  // It can be listed, but not looked into.
  fs.chmodSync(join(repo.root, 'sweep/7/shut'), 0o400);
  const [alone, shared] = ['1', '16'].map((threads) => {
    repo.env.VIO_THREADS = threads;
    return JSON.parse(repo.vio('status', '--json').stdout);
  });
  expect(shared).toEqual(alone);
  expect(alone).toMatchObject({ files: 1 + 9000 + 2400 + 200, unreadable: [{ path: 'sweep/7/shut/a' }] });
  expect(alone.leftOut).toHaveLength(1 + 800);

  fs.chmodSync(join(repo.root, 'sweep/7/shut'), 0o700);
  repo.ok('commit');
  repo.write({ 'flat/4321.log': 'FLAT 4321', 'flat/17.log': null });
  expect(repo.json('status')).toMatchObject({ added: [], changed: ['flat/4321.log'], removed: ['flat/17.log'] });

  const [before, to] = [fingerprint(join(repo.root, 'flat')), scratch()];
  repo.ok('commit');
  own.ok('checkout', 'latest', '--store', own.store, '-C', to, '--to', '.');
  expect(fingerprint(join(to, 'flat'))).toEqual(before.filter((line) => !String(line).includes('.pipe')));
  expect(fs.readdirSync(join(to, 'sweep'), { recursive: true })).toHaveLength(30 + 1200 + 2400 + 400 + 2);
});

test('a cache folder that cannot be entered only costs time', () => {
  const repo = asOrdinaryUser(Repo.create({ files: { a: '1' } }));
  repo.ok('commit');
  const cache = join(repo.root, '.git/vio/cache');
  fs.chmodSync(cache, 0);
  try {
    expect(repo.write({ a: '2' }).json('status').changed).toEqual(['a']);
  } finally {
    fs.chmodSync(cache, 0o700);
  }
});

test("a filled-in tar header is tar-stream's, byte for byte", () => {
  const { below, pick } = seeded(1);
  for (let round = 0; round < rounds(2000); round++) {
    const member = {
      path: pick(['', 'a/', 'caf\xe9/']) + 'n'.repeat(pick([1, 97, 98, 99, 100, 101, 1 + below(120)])),
      type: pick(['file', 'file', 'file', 'dir']),
      mode: pick([0o644, below(0o10000)]),
      mtime: pick([0, -1, 999, 8 ** 11 * 1000 - 1, 8 ** 11 * 1000, below(2 ** 31) * 1000 + below(1000)]),
      size: pick([0, 2 ** 31, 2 ** 32 + 5, 8 ** 11 - 1, 8 ** 11, below(2 ** 20)]),
      target: '',
    };
    const into = Buffer.alloc(2048, 0xff);
    const length = writeTarHeader(member, into, 7);
    expect(into.toString('latin1', 7, 7 + length)).toBe(tarHeader(member).toString('latin1'));
  }
});
