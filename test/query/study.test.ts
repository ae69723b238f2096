import fs from 'node:fs';
import { join } from 'node:path';
import { Gate, study, train } from '../runs/support';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';

const idsOf = (snapshots) => snapshots.map(({ id }) => id);
const result = (folder, acc) => ({ [`${folder}/metrics.json`]: JSON.stringify({ acc }) });

test('log --group-by filters runs, and sorts and limits groups', async () => {
  const repo = Repo.create();
  for (const [run, acc] of [1, 2, 5, 7, 99].entries()) {
    await repo.commit(result(`runs/${run}`, acc), { meta: { lr: run < 2 ? '0.1' : '0.2' } });
  }
  await repo.commit({ 'notes.txt': 'no new result' }, { meta: { lr: '0.2' } });
  const groups = repo.json('log', '--group-by', 'lr', '--where', 'acc<50', '--sort', 'acc', '--reverse', '-n', '1');
  expect(groups).toMatchObject([{ group: { lr: '0.2' }, count: 2, metrics: { acc: { mean: 6 } } }]);
  expect(repo.ok('log', '--group-by', 'lr')).toContain("Welch's t-test on 3 and 2 runs gives p = 0.37");
  expect(repo.fails(2, 'log', '--group-by', 'lr', '--graph')).toContain('exclude each other');
});

test("log takes any REF, and a git revision still means that commit's snapshots", async () => {
  const repo = Repo.create();
  const first = await repo.commit({ a: '1' });
  const abandoned = await repo.commit({ a: '2' });
  await repo.checkout(first);
  const tagged = await repo.commit({ a: '3' });
  repo.ok('tag', 'good');
  repo.ok('tag', 'main');
  const last = await repo.commit({ a: '4' });
  expect(idsOf(await repo.log({ revision: 'good' }))).toEqual([tagged, first]);
  expect(idsOf(await repo.log({ revision: abandoned }))).toEqual([abandoned, first]);
  expect(idsOf(await repo.log({ revision: 'main' }))).toEqual([last, tagged, abandoned, first]);
  expect(repo.warnings).toEqual([expect.stringContaining('read as a git revision')]);
  await expect(repo.log({ revision: 'nothing' })).rejects.toThrow(/names no snapshot/);
});

test('log --running shows a job of another machine, also while the store is away', async () => {
  const repo = study({ files: { data: 'input' } });
  const store = join(scratch(), 'store');
  repo.ok('init', store);
  const gate = new Gate(repo);
  const otherHost = join(scratch(), 'host.js');
  fs.writeFileSync(otherHost, "require('node:os').hostname = () => 'node17';");
  repo.env.NODE_OPTIONS = `--require ${otherHost}`;
  const { ended } = repo.start('run', ...train('--lr', 0.5));
  delete repo.env.NODE_OPTIONS;
  try {
    await gate.reached(0);
    expect(repo.vio('log').stderr).toContain('Running: 1 job.');
    expect(repo.ok('log', '--running')).toMatch(/elapsed +host +epoch +val_acc.*\n\S+ .* s +node17 +1 +0\.5 /);
    fs.renameSync(store, `${store}.away`);
    expect(repo.json('log', '--running')).toMatchObject([{ metrics: { val_acc: 0.5 }, run: { running: true } }]);
    expect(repo.json('log', '--running', '--where', 'lr>1')).toEqual([]);
    fs.renameSync(`${store}.away`, store);
  } finally {
    await gate.open(0);
    await ended;
  }
  expect([repo.json('log', '--running'), repo.vio('log').stderr]).toEqual([[], '']);
});

describe('rm --keep-best', () => {
  test('keeps the best and those without the key, and names the folders that stay', async () => {
    const repo = Repo.create();
    const keyless = await repo.commit({ data: 'input' });
    const ids = [];
    for (const [run, acc] of [1, 9, 2, 8, 3].entries()) ids.push(await repo.commit(result(`runs/${run}`, acc)));
    const rule = ['rm', '--keep-best', '2', '--sort', 'acc'];
    expect(repo.fails(2, 'rm', '--keep-best', '2')).toContain('--sort');
    expect(repo.fails(1, ...rule)).toContain('To keep the highest, add --reverse');
    const { stderr } = repo.vio(...rule, '--reverse', '--yes');
    expect(stderr).toMatch(/2 folders of the removed runs, 18 B \(runs\/0, runs\/2\), as part of 2 kept snapshots/);
    expect(idsOf(await repo.log())).toEqual([ids[3], ids[1], keyless]);
  });

  test('counts each scope apart, and says nothing of a folder that all runs share', async () => {
    const repo = Repo.create();
    const ids = [];
    for (const [scope, acc] of [
      ['a', 1],
      ['a', 2],
      ['b', 3],
      ['b', 4],
    ]) {
      ids.push(await repo.commit(result(`${scope}/out`, acc), { scope }));
    }
    const { stdout, stderr } = repo.vio('rm', '--keep-best', '1', '--sort', 'acc', '--reverse', '--yes', '--json');
    expect([JSON.parse(stdout).removed, stderr]).toEqual([[ids[2], ids[0]], '']);
  });
});
