import { git, tryGit } from '../src/git/run';
import { scratch } from './support/scratch';

test('a silent exit 1 is a failure, and output stays bytes', async () => {
  const folder = scratch();
  await git(folder, ['init', '-q']);
  expect((await tryGit(folder, ['config', 'no.such'])).status).toBe(1);
  const input = Buffer.from([0xff, 0, 0xe9]);
  const id = await git(folder, ['-c', 'core.hooksPath=/dev/null', 'hash-object', '-w', '--stdin'], { input });
  expect(await git(folder, ['cat-file', 'blob', id.toString().trim()])).toEqual(input);
});

test('a missing git is named', async () => {
  await expect(git(scratch(), ['version'], { env: { PATH: '/nowhere' } })).rejects.toThrow('git was not found');
});
