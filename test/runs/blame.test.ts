import fs from 'node:fs';
import { join } from 'node:path';
import { MiB } from '../../src/base/limits';
import * as vio from '../../src/index';
import { Repo, until } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn } from '../support/tree';

const run = async (repo, script) => (await vio.run(['sh', '-c', script], repo.settings)).snapshot.id;

/** Blames a file outside the project that has this content. */
async function blame(repo, content) {
  const copy = join(scratch(), 'figure3.png');
  fs.writeFileSync(copy, content);
  return (await vio.blame(copy, repo.settings)).map(({ id, path, origin }) => [id, path, origin]);
}

test('the runs that wrote the content are named, and not the snapshots that still hold it or a copy', async () => {
  const repo = Repo.create();
  const first = await run(repo, 'mkdir 1; printf figure > 1/plot.png');
  await run(repo, 'mkdir 2; printf other > 2/plot.png');
  await repo.commit({ 'paper/figure3.png': 'figure' });
  const again = await run(repo, 'mkdir 3; printf figure > 3/plot.png');
  expect(await blame(repo, 'figure')).toEqual([
    [first, '1/plot.png', 'written'],
    [again, '3/plot.png', 'written'],
  ]);
  expect(await blame(repo, 'never saved')).toEqual([]);
});

test('a commit produced what its parent lacks, unless a checkout brought it back', async () => {
  const repo = Repo.create();
  const first = await repo.commit({ out: 'A' });
  await repo.commit({ other: 'x' });
  await repo.commit({ out: 'B' });
  await repo.checkout(first, { paths: ['out'] });
  await repo.commit();
  await repo.commit({ out: 'C' });
  const again = await repo.commit({ out: 'A' });
  expect(await blame(repo, 'A')).toEqual([
    [first, 'out', 'added'],
    [again, 'out', 'added'],
  ]);
});

test('a run did not make its inputs, nor a commit what it inherited from a removed snapshot', async () => {
  const repo = Repo.create({ files: { 'data.csv': 'by hand' } });
  const reader = await run(repo, 'echo changed > data.csv');
  const removed = await repo.commit({ result: 'orphan' });
  const heir = await repo.commit();
  repo.ok('rm', removed);
  expect(await blame(repo, 'by hand')).toEqual([[reader, 'data.csv', 'held']]);
  expect(await blame(repo, 'orphan')).toEqual([[heir, 'result', 'held']]);
});

test('a file of several chunks is found, also after its start has changed between snapshots', async () => {
  const repo = Repo.create();
  const large = Buffer.from(Array.from({ length: (9 * MiB) / 8 }, (_, at) => at.toString(36).padEnd(8)).join(''));
  await repo.commit({ model: large });
  const longer = Buffer.concat([Buffer.from('header'), large]);
  const id = await repo.commit({ model: longer });
  expect(await blame(repo, longer)).toEqual([[id, 'model', 'added']]);
});

test('of overlapping jobs, evidence names the writer, and without any both are only suspects', async () => {
  const repo = Repo.create();
  const gates = scratch();
  const wait = (gate) => `while [ ! -e ${gates}/${gate} ]; do sleep 0.02; done`;
  const one = repo.later('run', '--json', '--', 'sh', '-c', `: > ${gates}/1; ${wait('end')}`, 'sh', 'own.txt');
  await until(() => fs.existsSync(`${gates}/1`));
  const two = repo.later('run', '--json', '--', 'sh', '-c', `: > ${gates}/2; ${wait('end')}`);
  await until(() => fs.existsSync(`${gates}/2`));
  await repo.commit({ 'own.txt': 'named by one', 'shared.txt': 'named by none' });
  fs.writeFileSync(`${gates}/end`, '');
  const ids = (await Promise.all([one, two])).map((text) => JSON.parse(text).id);

  expect(await blame(repo, 'named by one')).toEqual([[ids[0], 'own.txt', 'written']]);
  expect((await blame(repo, 'named by none')).sort()).toEqual(ids.map((id) => [id, 'shared.txt', 'doubtful']).sort());
});

test('the command shows the command line and parameters, marks a rerun, and explains what it cannot answer', () => {
  const repo = Repo.create({ tracked: { 'plot.sh': 'echo "$2" > plot.svg' }, files: { empty: '', 'folder/': '' } });
  repo.ok('run', '--', 'sh', 'plot.sh', '--lr', '0.5');
  repo.ok('rerun', 'latest');
  repo.write({ link: { link: 'plot.svg' }, unknown: 'unknown' });
  expect(repo.ok('blame', 'link')).toMatch(
    /plot\.svg \(written by this run\).*command +sh plot\.sh --lr 0\.5\nparams +lr=0\.5\n\n.*\nrepeats /s,
  );
  expect(repo.fails(1, 'blame', 'unknown')).toMatch(/No snapshot holds the content of unknown/);
  expect(repo.fails(1, 'blame', 'empty')).toMatch(/empty is empty/);
  expect(repo.fails(1, 'blame', 'folder')).toMatch(/folder is a folder/);
  expect(repo.fails(1, 'blame', 'absent')).toMatch(/Cannot read absent/);
});

test('a snapshot whose list of files is lost is passed over with a warning', async () => {
  const repo = Repo.create();
  await repo.commit({ a: 'first' });
  for (const index of filesIn(repo.store, '.index')) fs.rmSync(index);
  const id = await repo.commit({ a: null, b: 'second' });
  expect(await blame(repo, 'second')).toEqual([[id, 'b', 'added']]);
  expect(repo.warnings.join()).toMatch(/were not searched/);
});
