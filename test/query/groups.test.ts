import { printGroups } from '../../src/cli/group-view';
import { Terminal } from '../../src/cli/terminal';
import { snapshotAt } from './snapshots';

const ran = (fields = {}) => ({ command: ['./train'], exitCode: 0, seconds: 1, env: {}, outputs: [], ...fields });
const runsAt = (lr, values, name = 'val_acc') =>
  values.map((value, seed) => ({ params: { lr, seed }, metrics: { [name]: value }, run: ran() }));
const STUDY = [...runsAt(0.1, [0.9, 0.92, 0.94]), ...runsAt(0.01, [0.5, 0.6, 0.7]), ...runsAt(0.03, [0.89, 0.9, 0.94])];

async function grouped(fields, { json = false, ...flags } = {}) {
  const snapshots = fields.map((one, position) => snapshotAt(position, one));
  const output = { stdout: '', stderr: '' };
  const terminal = Object.assign(new Terminal(), {
    json,
    write: async (text) => (output.stdout += text),
    writeError: (text) => (output.stderr += text),
  });
  await printGroups(terminal, snapshots, snapshots, { groupBy: ['lr'], ...flags });
  return { ...output, groups: json && JSON.parse(output.stdout) };
}

test('a row for each setting, and a verdict on the best two', async () => {
  expect((await grouped(STUDY)).stdout.split('\n')).toEqual([
    'params.lr  count  metrics.val_acc',
    '0.01           3  0.6  ± 0.1',
    '0.03           3  0.91 ± 0.026',
    '0.1            3  0.92 ± 0.02',
    '',
    'The highest mean val_acc is at lr=0.1, 0.01 ahead of lr=0.03.',
    "That gap could be noise: Welch's t-test on 3 and 3 runs gives p = 0.63, not below 0.05.",
    '',
  ]);
});

test.each([
  ['val_acc', false, 'highest mean val_acc is at lr=3, 3 ahead of lr=2'],
  ['val_acc', true, 'highest mean val_acc is at lr=3, 3 ahead of lr=2'],
  ['loss', true, 'lowest mean loss is at lr=1, 3 ahead of lr=2'],
  ['wobble', false, 'lowest mean wobble is at lr=1'],
  ['wobble', true, 'highest mean wobble is at lr=3'],
])('the best two by %s (reversed: %s) do not depend on the rows shown', async (name, reverse, verdict) => {
  const runs = [1, 2, 3].flatMap((lr) => runsAt(lr, [3 * lr, 3 * lr + 0.1], name));
  const { groups, stderr } = await grouped(runs, { sort: name, reverse, limit: 1, json: true });
  expect(groups.map(({ group }) => group)).toEqual([{ lr: reverse ? 3 : 1 }]);
  expect(stderr).toContain(verdict);
  expect(stderr).toContain('That gap is more than noise');
});

test.each([
  [[0.9], /Too few runs to tell.* 1 and 2\./],
  [[0.9, 0.9], /no measurable spread/],
])('says when %j cannot be tested', async (values, verdict) => {
  expect((await grouped([...runsAt(1, values), ...runsAt(2, [0.5, 0.5])])).stdout).toMatch(verdict);
});

test('counts each result once, and says what it left out', async () => {
  const [outlier] = runsAt(0.1, [100]);
  const others = [
    { ...outlier, run: ran({ exitCode: 1 }) },
    { ...outlier, run: ran({ exitCode: -1, cutOff: true }) },
    { ...outlier, run: ran({ rerunOf: 'x' }) },
    { ...outlier, run: undefined, valuesOf: 'x' },
    { ...outlier, run: undefined, kind: 'merge' },
    {},
  ];
  const { groups, stderr } = await grouped([...runsAt(0.1, [1, 3]), ...others], { json: true });
  const metrics = { val_acc: { n: 2, mean: 2, sd: Math.SQRT2, min: 1, max: 3 } };
  expect(groups).toEqual([{ group: { lr: 0.1 }, count: 2, ids: [snapshotAt(0).id, snapshotAt(1).id], metrics }]);
  expect(stderr).toBe(
    'Not counted: 1 failed run, 1 cut-off run, 1 rerun, 1 repeated result, 1 merge snapshot, 1 valueless snapshot.\n',
  );
});

test("an earlier run's values are not counted again", async () => {
  const ownKeys = { params: ['lr'], metrics: ['loss'] };
  const runs = [1, 2].map((loss) => ({ params: { lr: 1 }, metrics: { loss, 'v0/acc': 7 }, runFolder: 'v', ownKeys }));
  expect(Object.keys((await grouped(runs, { json: true })).groups[0].metrics)).toEqual(['loss']);
  await expect(grouped(runs, { sort: 'v0/acc' })).rejects.toThrow(/own values/);
});

test('spellings of a number are one group; a missing setting and a diverged run show', async () => {
  const runs = [
    { meta: { lr: '1e-3' }, metrics: { loss: 1 } },
    { params: { lr: 0.001 }, metrics: { loss: 'NaN' } },
    { metrics: { loss: 2 } },
  ];
  expect((await grouped(runs)).stdout).toMatch(/^1e-3 +2 +1 \(n=1\)\n\(none\) +1 +2$/m);
});

test('groups can be sorted by their size', async () => {
  const { groups } = await grouped([...runsAt(1, [1, 2]), ...runsAt(2, [1])], { sort: 'count', json: true });
  expect(groups.map(({ count }) => count)).toEqual([1, 2]);
});

test('CSV has a column for each statistic, and nothing else', async () => {
  const runs = [...runsAt('=a,b', [1, 1]), ...runsAt('c', [2])];
  expect((await grouped(runs, { csv: true, columns: ['val_acc'] })).stdout.split('\n')).toEqual([
    `params.lr,count,${['mean', 'sd', 'min', 'max', 'n'].map((name) => `metrics.val_acc:${name}`)}`,
    `"'=a,b",2,1,0,1,1,2`,
    'c,1,2,,2,2,1',
    '',
  ]);
});

test('says when more than the seed differs within a group', async () => {
  const runs = STUDY.map((run, position) => ({ ...run, params: { ...run.params, width: position % 2 } }));
  expect((await grouped(runs)).stderr).toContain('also differ in width,');
  expect((await grouped(runs, { groupBy: ['lr,width'] })).stderr).toBe('');
});

test('a setting that always equals the seed is the seed', async () => {
  const withFlag = (of) => STUDY.map((run) => ({ ...run, params: { ...run.params, s: of(run.params.seed) } }));
  expect((await grouped(withFlag((seed) => seed))).stderr).not.toContain('also differ');
  expect((await grouped(withFlag((seed) => seed + 1))).stderr).toContain('also differ in s');
});
