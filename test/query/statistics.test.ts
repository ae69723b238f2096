import { betterEnd } from '../../src/query/direction';
import { summarize } from '../../src/query/statistics';
import { welchTest } from '../../src/query/welch';

// From SciPy 1.10.1: mean(a), std(a, ddof=1), and stats.ttest_ind(a, b, equal_var=False).
const FROM_SCIPY = [
  [
    [0.9563, 0.941, 0.9535],
    [0.9532, 0.9437, 0.9382],
    [0.9502666666666667, 0.008146369334454097, 0.8141821921391719, 0.4614472160592534],
  ],
  [
    [1, 2],
    [10, 30],
    [1.5, Math.SQRT1_2, -1.8476918269240126, 0.3148669747692458],
  ],
  [
    [5, 5, 5],
    [4.1, 4.6, 4.4, 3.9],
    [5, 0, 4.824506406770077, 0.016971148980026014],
  ],
  [
    [0.11, 0.12, 0.1, 0.13, 0.115],
    [0.91, 0.93, 0.92, 0.9, 0.94, 0.95, 0.925],
    [0.115, 0.011180339887498947, -99.2043345827188, 2.86786107082122e-16],
  ],
  [
    [1e9 + 1, 1e9 + 2, 1e9 + 4],
    [1e9 + 3, 1e9 + 7, 1e9 + 8],
    [1000000002.3333334, 1.5275252316519474, -2.0788045790223113, 0.12345115706389066],
  ],
  [
    [1e-9, 3e-9, 2e-9],
    [-4e-9, 0, 1e-9],
    [2e-9, 1e-9, 1.8371173070873839, 0.1790967923771066],
  ],
  [
    [1, 2, 3],
    [0, 2, 4],
    [2, 1, 0, 1],
  ],
];

test.each(FROM_SCIPY)("the mean, sd and Welch's t and p of %j and %j are SciPy's", async (a, b, expected) => {
  const { mean, sd } = summarize(a);
  const { t, p } = await welchTest(summarize(a), summarize(b));
  for (const [position, actual] of [mean, sd, t, p].entries()) {
    expect(Math.abs(actual - expected[position])).toBeLessThanOrEqual(1e-6 * Math.abs(expected[position]));
  }
});

test('only finite numbers count, and equal ones have no spread', () => {
  expect(summarize([0.1, '0.1', 'NaN', 'Infinity', null, undefined, 'done', 0.1])).toEqual({
    n: 3,
    mean: 0.1,
    sd: 0,
    min: 0.1,
    max: 0.1,
  });
  expect([summarize([2]).sd, summarize(['NaN'])]).toEqual([null, undefined]);
});

test.each([
  ['lowest', ['metrics.val_loss', 'loss.max', 'eval_wer', 'reward_loss', 'brier_score', 'testRMSE', 'run.seconds']],
  ['highest', ['metrics.val_acc', 'acc1', 'metrics/mAP50-95(B)', 'test_r2', 'eval/f1', 'eval_samples_per_second']],
  [undefined, ['metrics.epoch', 'accumulation', 'terrain']],
])('the better end is %s for %j', (end, keys) => {
  expect(keys.map(betterEnd)).toEqual(keys.map(() => end));
});
