import fc from 'fast-check';
import { VioError } from '../../src/base/errors';
import { differingColumns } from '../../src/query/columns';
import { toCsv } from '../../src/query/csv';
import { parseAge, parsePeriod } from '../../src/query/dates';
import { fieldOf } from '../../src/query/fields';
import { selectSnapshots } from '../../src/query/query';
import { resolveColumn, resolveColumns } from '../../src/query/resolve';
import { rounds, SEED } from '../support/random';
import { snapshotAt } from './snapshots';

const snapshots = [
  {
    message: 'c++ port',
    meta: { lr: '1e-3', seed: '18446744073709551615' },
    metrics: { loss: 10 },
    tags: ['a', 'best'],
  },
  {
    meta: { lr: '0.01', seed: '18446744073709551614' },
    metrics: { loss: 'NaN' },
    params: { 'model.depth': 4, amp: true },
  },
  { message: 'Baseline', meta: JSON.parse('{"lr": "0.1", "__proto__": "a=b"}'), metrics: { loss: 9, 'lr=1/acc': 0.5 } },
  { params: { seed: 1 }, run: { command: ['./train', 'a b'], exitCode: 2, seconds: 1, env: {}, outputs: [] } },
].map((fields, position) => snapshotAt(position * 12, fields));

const select = (query) => selectSnapshots(snapshots, query).map((snapshot) => snapshots.indexOf(snapshot));

const resolveKey = (among, name) => resolveColumn(among, name).key;

function failureOf(query) {
  try {
    select(query);
  } catch (error) {
    expect(error).toMatchObject({ name: 'VioError', kind: 'usage' });
    return [error.message, ...error.details, error.hint].join('\n');
  }
}

test.each([
  ['loss < 10', [2]],
  ['metrics.loss>=9', [0, 2]],
  ['loss != 9', [0, 1]],
  ['loss = nan', [1]],
  ['lr == 0.001', [0]],
  ['meta.seed=18446744073709551614', [1]],
  ['depth=4', [1]],
  ['amp=True', [1]],
  ['__proto__=a=b', [2]],
  ['metrics.lr=1/acc > 0', [2]],
  ['exitCode != 0', [3]],
  ['message ~ BASE', [2]],
  ['message ~ c++', [0]],
  ['message ~ ^(base|c)', [0, 2]],
  ['message = "c++ port"', [0]],
  ['tag = best', [0]],
  ['tags != best', [1, 2, 3]],
  ['commit = 9f3c2ab', [0, 1, 2, 3]],
  ['id = 9f3c2ab@1743422400', [0]],
  ['time = 2025-03-30', [2, 3]],
])('--where %s', (expression, expected) => {
  expect(select({ where: [expression] })).toEqual(expected);
});

test('sorts numbers as numbers, with NaN and missing values last both ways', () => {
  expect(select({ sort: 'loss' })).toEqual([2, 0, 1, 3]);
  expect(select({ sort: 'loss', reverse: true })).toEqual([0, 2, 1, 3]);
  expect(select({ sort: 'lr' })).toEqual([0, 1, 2, 3]);
  expect(select({ reverse: true })).toEqual([3, 2, 1, 0]);
});

test('--since and --until include the whole day or minute that they name', () => {
  expect(select({ since: '2025-03-31' })).toEqual([0, 1]);
  expect(select({ until: '2025-03-30' })).toEqual([2, 3]);
  expect(select({ since: '2025-03-30 12:00', until: '2025-03-31T02:00+02:00' })).toEqual([1, 2]);
  expect(parsePeriod('2 days ago', 3 * 86_400_000).first).toBe(86_400_000);
});

test.each([
  [{ where: ['loss'] }, /not a condition/],
  [{ where: ['loss => 1'] }, /=> is not an operator/],
  [{ where: ['loss < 1 and lr > 2'] }, /needs a number/],
  [{ where: ['los < 1'] }, /Did you mean metrics.loss\?/],
  [{ sort: 'constructor' }, /No snapshot has the key/],
  [{ since: '2025-02-30' }, /not a date/],
  [{ until: '01/02/2025' }, /not a date/],
  [{ until: '2025-01-02 25:00' }, /not a date/],
])('refuses %j', (query, message) => {
  expect(failureOf(query)).toMatch(message);
});

test('stops a pattern that backtracks without end', () => {
  const long = [snapshotAt(0, { message: `${'a'.repeat(100)}!` })];
  expect(() => selectSnapshots(long, { where: ['message ~ ^(a+)+$'] })).toThrow(/takes too long/);
});

test('any key is fine when there are no snapshots', () => {
  expect(selectSnapshots([], { where: ['loss < 1'], sort: 'loss' })).toEqual([]);
});

test('any query selects snapshots or is a usage error', () => {
  const pieces = [
    'loss',
    'time',
    'id',
    'message',
    'meta.',
    '__proto__',
    ...'=!<>~ "(*[\\1-',
    'NaN',
    '2025-03-31',
    '3d',
  ];
  const text = fc
    .array(fc.oneof(fc.constantFrom(...pieces), fc.string({ maxLength: 2 })))
    .map((parts) => parts.join(''));
  const queries = fc.oneof(fc.record({ where: fc.tuple(text) }), fc.record({ sort: text }), fc.record({ since: text }));
  const property = fc.property(queries, (query) => {
    try {
      return select(query).every((position) => position >= 0);
    } catch (error) {
      return error instanceof VioError && error.kind === 'usage';
    }
  });
  fc.assert(property, { seed: SEED, numRuns: rounds(1500) });
});

test('ages', () => {
  expect(['90m', '12h', '30d', '2 weeks', '1.5d'].map((age) => parseAge(age) / 3_600_000)).toEqual([
    1.5, 12, 720, 336, 36,
  ]);
  for (const age of ['30', '-1d', '6M', '']) expect(() => parseAge(age)).toThrow(/not an age/);
});

test('keys resolve to own values only', () => {
  expect(resolveKey(snapshots, 'metrics.acc')).toBe('metrics.lr=1/acc');
  expect(fieldOf(snapshots[0], 'meta.__proto__')).toBeUndefined();
  expect(fieldOf(snapshots[3], resolveKey(snapshots, 'command'))).toBe("./train 'a b'");
});

test('the default columns are those that differ, with a metric among the first', () => {
  const runs = [1, 2].map((n) =>
    snapshotAt(n, { meta: { a: `${n}` }, params: { a: n, b: n, c: n, d: n, same: 0 }, metrics: { step: n, loss: n } }),
  );
  expect(differingColumns(runs).join(' ')).toBe('meta.a params.b params.c metrics.loss metrics.step params.d');
  expect(differingColumns(runs.slice(1))).toContain('params.same');
});

test('CSV defuses formulas and keeps negative numbers', async () => {
  const run = snapshotAt(0, { message: '=SUM(A1,"x")', meta: { a: '-1e-3', b: ' @x', c: '-1+2' }, metrics: { d: -2 } });
  const keys = ['message', 'meta.a', 'meta.b', 'meta.c', 'metrics.d', 'meta.none'];
  expect(await toCsv([keys, keys.map((key) => fieldOf(run, key))])).toBe(
    `message,meta.a,meta.b,meta.c,metrics.d,meta.none\n"'=SUM(A1,""x"")",-1e-3,' @x,'-1+2,-2,\n`,
  );
});

test('a bare name means meta, then params, then metrics, and a flag stands in for a label', () => {
  const runs = [
    snapshotAt(0, { meta: { lr: '0.03' }, params: { lr: 0.03, 'weight-decay': 1 }, metrics: { lr: 0 } }),
    snapshotAt(1, { params: { lr: 0.03, weight_decay: 2 }, metrics: { lr: 0 } }),
    snapshotAt(2, { metrics: { lr: 0.03 } }),
  ];
  expect(resolveKey(runs, 'lr')).toBe('meta.lr');
  expect(selectSnapshots(runs, { where: ['lr=0.03'] })).toEqual(runs.slice(0, 2));
  expect(selectSnapshots(runs, { where: ['weight_decay>0'] })).toEqual(runs.slice(0, 2));
  expect(resolveKey(runs.slice(0, 1), 'params.weight_decay')).toBe('params.weight-decay');
});

test('a name that meant a long key in old snapshots still does, beside new ones', () => {
  const runs = [
    snapshotAt(0, {
      metrics: { loss: 2, 'eval/loss': 2 },
      runFolder: 'eval',
      ownKeys: { metrics: ['loss'], params: [] },
    }),
    snapshotAt(1, { metrics: { 'eval/loss': 1 } }),
  ];
  for (const sort of ['loss', 'eval/loss']) expect(selectSnapshots(runs, { sort })).toEqual(runs.toReversed());
});

test("an ending prefers a run's own key to its long one, and is ambiguous between two own ones", () => {
  const params = { 'a.depth': 1, 'runs/1/a.depth': 1, 'a.size': 1, 'b.size': 2 };
  const runs = [
    snapshotAt(0, { params, runFolder: 'runs/1', ownKeys: { metrics: [], params: ['a.depth', 'a.size', 'b.size'] } }),
  ];
  expect(resolveKey(runs, 'depth')).toBe('params.a.depth');
  expect(() => resolveKey(runs, 'size')).toThrow(/ambiguous/);
  expect(differingColumns(runs)).not.toContain('params.runs/1/a.depth');
});

test('a key may hold a comma, short hashes are text, and percentages are numbers', () => {
  const runs = [
    snapshotAt(0, { meta: { ckpt: '3e563' }, metrics: { 'acc,none': '93.5%', acc: 1 } }),
    snapshotAt(1, { meta: { ckpt: '7e999' }, metrics: { 'acc,none': '100%' } }),
  ];
  expect(resolveColumns(runs, ['metrics.acc,none,ckpt, acc']).map(({ key }) => key)).toEqual([
    'metrics.acc,none',
    'meta.ckpt',
    'metrics.acc',
  ]);
  expect(selectSnapshots(runs, { where: ['ckpt=3e563'] })).toEqual([runs[0]]);
  expect(selectSnapshots(runs, { sort: 'acc,none' })).toEqual(runs);
});
