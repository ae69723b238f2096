import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import * as vio from '../src/index';
import { Repo } from './support/repo';
import { scratch } from './support/scratch';

const ROOT = join(__dirname, '..');

/** Runs a program that imports the built library, with a repository as its folder. */
function runProgram(source, input = '') {
  const place = scratch();
  fs.mkdirSync(join(place, 'node_modules'));
  fs.symlinkSync(ROOT, join(place, 'node_modules/vio'));
  fs.writeFileSync(join(place, 'program.mjs'), source);
  const settings = { cwd: Repo.create().root, env: process.env, encoding: 'utf8', input };
  const { status, stdout, stderr } = spawnSync(process.execPath, [join(place, 'program.mjs')], settings);
  return { status, stdout, stderr };
}

test("the manual's example prints what its comments say", () => {
  const [, example] = /```js\n(.*?)```/s.exec(fs.readFileSync(join(ROOT, 'docs/library.md'), 'utf8'));
  const stdout = [...example.matchAll(/\/\/ (.*\n)/g)].map(([, line]) => line).join('');
  expect(runProgram(example)).toEqual({ status: 0, stdout, stderr: '' });
});

test("a command neither reads the program's input nor writes to its output", () => {
  const program = `import { run, show } from 'vio';
    await run(['sh', '-c', 'cat; echo out; echo err >&2']);
    console.log((await show('latest', { console: true })).console.trim().split('\\n').sort().join());`;
  expect(runProgram(program, 'for the program\n')).toEqual({ status: 0, stdout: 'err,out\n', stderr: '' });
});

test('an abort stops the command and still saves its run, or cancels one that has not started', async () => {
  const repo = Repo.create();
  const controller = new AbortController();
  const options = { ...repo.settings, signal: controller.signal, onOutput: () => controller.abort() };
  const command = ['sh', '-c', 'echo partial > out; echo started; exec sleep 100'];
  expect((await vio.run(command, options)).snapshot).toMatchObject({ files: 1, run: { signal: 'SIGTERM' } });
  await expect(vio.run(command, options)).rejects.toThrow(/aborted/);
  await expect(vio.run('sh -c true', repo.settings)).rejects.toMatchObject({ kind: 'usage' });
  expect(await repo.log()).toHaveLength(1);
});

test('runs that one program starts at once each keep their own console and outputs', async () => {
  const repo = Repo.create();
  const start = (name) =>
    vio.run(['sh', '-c', `echo loss=${name}; echo x > ${name}.out`], { ...repo.settings, outputs: [`${name}.out`] });
  const results = await Promise.all(['1', '2', '3'].map(start));
  expect(results.map(({ snapshot }) => snapshot.metrics.loss)).toEqual([1, 2, 3]);
  const outputs = await vio.ls(results[1].snapshot.id, { ...repo.settings, outputs: true });
  expect(outputs.map(({ path }) => path)).toEqual(['2.out']);
});

test("results are plain data, the same as the command's --json", async () => {
  const repo = Repo.create();
  const [first, second] = [await repo.commit({ a: 'one\n' }), await repo.commit({ a: 'two\n' })];
  const asJson = (value) => JSON.parse(JSON.stringify(value));
  const changed = await vio.diff(first, second, repo.settings);
  expect(changed.files[0].content.lines).toEqual(expect.arrayContaining(['-one', '+two']));
  expect(asJson(changed)).toEqual(repo.json('diff', first, second));
  expect(await text(vio.cat(first, 'a', { ...repo.settings, range: '1-2' }))).toBe('ne');
});

test('push and pull copy the named snapshots with their tags', async () => {
  const repo = Repo.create();
  const first = await repo.commit({ a: '1' });
  await repo.commit({ a: '2' });
  await vio.tag('best', first, repo.settings);
  await expect(vio.push(undefined, repo.settings)).rejects.toThrow(/Which store/);
  const hub = join(scratch(), 'hub');
  expect((await vio.push(hub, { ...repo.settings, refs: ['best'] })).snapshots).toEqual([first]);
  const clone = repo.clone();
  await vio.pull(hub, clone.settings);
  expect(await vio.tags(clone.settings)).toEqual([{ name: 'best', id: first }]);
  await vio.tag('best', undefined, { ...clone.settings, delete: true });
  expect(await vio.tags(clone.settings)).toEqual([]);
});
