import fs from 'node:fs';
import { join } from 'node:path';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { bytesIn, filesIn, fingerprint } from '../support/tree';

// The fixture is a promise to users. Never regenerate it: a later format gets a fixture of its own.
const FIXTURE = join(__dirname, '../fixtures/format-1');
const expected = JSON.parse(fs.readFileSync(`${FIXTURE}.json`, 'utf8'));

function opened() {
  const repo = Repo.create();
  repo.env.VIO_STORE = scratch();
  fs.cpSync(FIXTURE, repo.env.VIO_STORE, { recursive: true });
  return repo;
}

test('a store of format 1 opens whole', async () => {
  const repo = opened();
  expect(repo.json('verify').ok).toBe(true);
  expect(repo.json('log', '--all')).toMatchObject(expected.log);
  for (const [id, tree] of Object.entries(expected.trees)) expect(fingerprint(await repo.restore(id))).toEqual(tree);
  expect(repo.ok('show', 'best', '--console')).toBe('training\n');
  expect(repo.json('merge-base', 'best', 'first')).toEqual([expected.log.at(-1).id]);
});

test('the same files give the same chunks and pages as they did then', async () => {
  const repo = opened();
  await repo.checkout('first');
  fs.rmSync(join(repo.root, '.git/vio/cache'), { recursive: true });
  const before = bytesIn(repo.env.VIO_STORE);
  await repo.commit();
  const manifests = filesIn(join(repo.env.VIO_STORE, 'snapshots'), '.json').map(
    (path) => JSON.parse(fs.readFileSync(path)).manifest,
  );
  expect(new Set(manifests).size).toBe(manifests.length - 1);
  expect(bytesIn(repo.env.VIO_STORE) - before).toBeLessThan(1500);
});
