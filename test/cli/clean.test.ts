import fs from 'node:fs';
import { join } from 'node:path';
import * as vio from '../../src/index';
import { Repo, sharing, until } from '../support/repo';
import { scratch } from '../support/scratch';
import { describeStores } from '../support/servers/stores';
import { filesIn } from '../support/tree';

const clean = (repo, options = {}) => vio.clean({ ...repo.settings, ...options });
const status = (repo) => vio.status(repo.settings);
const RUNS = { 'runs/1/model': 'one', 'runs/1/done': '', 'runs/2/model': 'two' };

test('it removes what a snapshot can give back and the folders that this empties, and nothing else', async () => {
  const staying = { '.vioignore': 'ignored\n', ignored: 'one', '.env': 'one', link: { link: 'runs' }, 'empty/': '' };
  const repo = Repo.create({ tracked: { 'code.py': 'one' }, files: { ...RUNS, ...staying, edited: 'old' } });
  await repo.commit();
  const unsaved = { edited: 'new', 'runs/2/new': 'unsaved', marker: '' };
  const before = repo.write(unsaved).tree();

  expect((await clean(repo, { dryRun: true })).removed).toEqual(Object.keys(RUNS).sort());
  expect(repo.fails(1, 'clean')).toMatch(/inside \.git.*Nothing was removed.*--yes/s);
  expect(repo.fails(1, 'clean', '--yes', '--', 'typo')).toMatch(/typo matches no untracked file/);
  expect(repo.tree()).toEqual(before);
  expect(await clean(repo, { paths: ['runs/1'] })).toMatchObject({
    removed: ['runs/1/done', 'runs/1/model'],
    bytes: 3,
  });
  expect(repo.json('clean', '--yes').kept.map(({ path }) => path)).toEqual(Object.keys(unsaved).sort());
  expect(repo.tree()).toEqual({ 'code.py': 'one', ...staying, ...unsaved });
});

test('the warning about the store in .git ends once another store has the snapshots', async () => {
  const repo = Repo.create();
  await repo.commit(RUNS);
  await vio.push(join(scratch(), 'backup'), repo.settings);
  expect((await clean(repo)).removed).toHaveLength(3);
  expect(repo.warnings).toEqual([]);
});

test('what changes while the question is open is spared', async () => {
  const repo = Repo.create();
  const id = await repo.commit({ a: 'A', b: 'B' });
  const edited = await clean(repo, { confirm: () => void repo.write({ a: 'edited' }) });
  expect(edited).toMatchObject({ removed: ['b'], failed: [{ path: 'a', reason: 'it changed meanwhile' }] });
  await repo.checkout(id, { force: true });
  await expect(clean(repo, { confirm: () => void repo.ok('rm', id) })).rejects.toThrow(/snapshot was removed/);
  expect(repo.tree()).toEqual({ a: 'A', b: 'B' });
});

for (const kind of ['posix', 'ssh', 'git-lfs']) {
  describeStores(kind, `with a ${kind} store`, (stores) => {
    test('content that the store has lost stays, though caches remember it', async () => {
      const repo = Repo.create();
      const { address, env, path } = stores.fresh();
      repo.env = env;
      await repo.later('init', address);
      repo.write({ model: 'the only copy', other: 'x' });
      await repo.later('commit');
      await repo.later('cat', 'latest', 'model');
      expect(JSON.parse(await repo.later('clean', '--yes', '--json', '--', 'other')).removed).toEqual(['other']);

      const tarballs = kind === 'git-lfs' ? filesIn(join(path, 'lfs')) : filesIn(path, '.tar.zst');
      expect(tarballs).not.toEqual([]);
      for (const tarball of tarballs) {
        const { size } = fs.statSync(tarball);
        fs.rmSync(tarball);
        fs.writeFileSync(tarball, Buffer.alloc(size));
      }
      await repo.start('clean', '--yes').ended;
      expect(repo.read('model')).toBe('the only copy');
    });
  });
}

test("a job's inputs and outputs stay while it runs and while it is unsaved, but not an earlier job's of its sweep", async () => {
  const repo = Repo.create({ files: { data: 'input' } });
  const gates = scratch();
  const script = 'mkdir -p $1; echo $1 > $1/out; [ $(basename $1) = 1 ] || { : > $0/started; sleep 100; }';
  const job = (folder) => ['run', '--output', folder, '--', 'sh', '-c', script, gates, folder];
  repo.ok(...job('runs/1'));
  const { child, ended } = repo.start(...job('runs/2'));
  try {
    await until(() => fs.existsSync(`${gates}/started`));
    await repo.commit();
    expect(await clean(repo, { dryRun: true })).toMatchObject({ removed: ['runs/1/out'] });
  } finally {
    child.kill('SIGKILL');
  }
  await ended;
  await until(async () => (await status(repo)).unsavedRuns[0].state === 'cut off');
  expect((await clean(repo)).kept).toEqual([
    { path: 'data', reason: 'in use' },
    { path: 'runs/2/out', reason: 'in use' },
  ]);
});

describe('cleaned files are not deleted files', () => {
  test('for status, until they have been back', async () => {
    const repo = Repo.create();
    await repo.commit(RUNS);
    await clean(repo);
    expect(await status(repo)).toMatchObject({ added: [], removed: [] });
    await repo.checkout('latest', { paths: ['runs/2'] });
    expect((await status(repo.write({ 'runs/2/model': null }))).removed).toEqual(['runs/2/model']);
  });

  test('for commit and merge, in both directions, while a real deletion still spreads', async () => {
    const [ours, theirs] = sharing(2);
    await theirs.checkout(await ours.commit({ ...RUNS, deleted: 'x' }));
    await clean(ours, { paths: ['runs'] });
    await ours.commit({ 'runs/3/model': 'three', deleted: null });
    const afterClean = await ours.commit();
    const other = await theirs.commit({ note: 'theirs' });

    theirs.ok('merge', afterClean);
    expect(theirs.tree()).toEqual({ ...RUNS, 'runs/3/model': 'three', note: 'theirs' });
    ours.ok('merge', other);
    expect(ours.tree()).toEqual({ 'runs/3/model': 'three', note: 'theirs' });
    expect(ours.paths('latest')).toContain('runs/1/model');
  });

  test('for sync, which brings back only a new version and takes one that is made here', async () => {
    const [ours, theirs] = sharing(2);
    const syncBoth = () => [ours, theirs, ours].map((repo) => repo.ok('sync'));
    ours.write(RUNS).ok('sync');
    await clean(ours);
    theirs.write({ note: 'theirs' });
    syncBoth();
    expect([ours.tree(), theirs.tree()]).toEqual([{ note: 'theirs' }, { ...RUNS, note: 'theirs' }]);

    const newer = { 'runs/1/model': 'from them', 'runs/2/model': 'from us' };
    theirs.write({ 'runs/1/model': 'from them' });
    ours.write({ 'runs/2/model': 'from us' });
    syncBoth();
    expect(ours.tree()).toEqual({ ...newer, note: 'theirs' });
    expect(theirs.tree()).toEqual({ ...RUNS, ...newer, note: 'theirs' });
  });
});
