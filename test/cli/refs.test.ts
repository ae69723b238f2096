import * as vio from '../../src/index';
import { Repo, sharing } from '../support/repo';

const idOf = async (repo, ref, options = {}) => (await vio.show(ref, { ...repo.settings, ...options })).id;

test('~ and ^ go back through parents, while latest~N goes by time', async () => {
  const repo = Repo.create();
  const root = await repo.commit({ a: '1' });
  const side = await repo.commit({ b: '2' }, { branch: 'wide' });
  await repo.checkout(root, { clean: true });
  const own = await repo.commit({ c: '3' });
  const merged = repo.json('merge', 'wide').id;
  await vio.tag('best', merged, repo.settings);
  const expected = {
    'best~0': merged,
    'best^0': merged,
    'best~': own,
    'best^': own,
    'best^2': side,
    'best~2': root,
    'best^2~1': root,
    [`${own.replace('#', '@')}~1`]: root,
    'latest~2': side,
    'latest^^': root,
    'latest~1^': root,
    wide: side,
    'wide^': root,
    'current^2': side,
  };
  for (const [ref, id] of Object.entries(expected)) expect([ref, await idOf(repo, ref)]).toEqual([ref, id]);
  await expect(idOf(repo, 'best~3')).rejects.toThrow(/There is no best~3: .* has no parent/);
  await expect(idOf(repo, 'best^3')).rejects.toThrow(/has only 2 parents/);
  for (const ref of ['HEAD~1', 'typo~1', '~1', '']) await expect(idOf(repo, ref)).rejects.toThrow(/names no snapshot/);

  repo.ok('rm', own);
  expect(await idOf(repo, 'best~2')).toBe(root);
  expect(repo.ok('--get-yargs-completions', 'vio', 'show', '').split('\n')).toEqual(
    expect.arrayContaining(['current', 'wide', 'best']),
  );
});

test('a revision that git knows keeps its meaning, with a warning if a tag has its name', async () => {
  const repo = Repo.create();
  const atFirstCommit = await repo.commit({ a: '1' });
  repo.git('commit', '--allow-empty', '-m', 'Second');
  await repo.commit();
  await vio.tag('v1', await repo.commit(), repo.settings);
  repo.git('tag', 'v1');
  expect(await idOf(repo, 'v1~1')).toBe(atFirstCommit);
  expect(repo.warnings).toEqual([expect.stringMatching(/Git also knows v1/)]);
});

test("current is this worktree's own, and latest says when it is a colleague's", async () => {
  const [mine, theirs] = sharing(2);
  await expect(idOf(mine, 'current')).rejects.toThrow(/no current snapshot/);
  const own = await mine.commit({ 'data/a': 'mine' });
  const scoped = await mine.commit({}, { scope: 'data' });
  expect([await idOf(mine, 'latest'), mine.warnings]).toEqual([scoped, []]);
  theirs.env.GIT_AUTHOR_NAME = 'Colleague';
  const other = theirs.json('commit').id;

  expect(await idOf(mine, 'current')).toBe(own);
  expect(await idOf(mine, 'current', { scope: 'data' })).toBe(scoped);
  expect(await idOf(mine, 'latest')).toBe(other);
  expect(mine.warnings).toEqual([expect.stringMatching(/latest is .*Colleague.*`current`/)]);
  mine.git('branch', 'current');
  expect(await idOf(mine, 'current')).toBe(other);
  await vio.tag('current', scoped, mine.settings);
  expect(await idOf(mine, 'current')).toBe(scoped);
});
