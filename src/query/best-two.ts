import { formatNumber } from '../values/numbers';
import { describeSettings, shortKey } from './combinations';
import { type RunGroup, sortGroups, summaryOf } from './groups';
import type { Column } from './resolve';
import type { Summary } from './statistics';
import { welchTest } from './welch';

const SIGNIFICANCE = 0.05;

/** Names the two groups with the best mean, and says whether they differ by more than their noise. */
export async function compareBestTwo(
  groups: RunGroup[],
  by: Column[],
  metric: Column,
  best: 'lowest' | 'highest',
): Promise<string[]> {
  const measured = groups.filter((group) => summaryOf(group, metric));
  const [first, second] = sortGroups(measured, [], metric, best === 'highest');
  if (!first || !second) return [];
  const [a, b] = [summaryOf(first, metric)!, summaryOf(second, metric)!];
  const keys = by.map(({ key }) => key);
  const [nameA, nameB] = [first, second].map(({ values }) => describeSettings(keys, values));
  const gap = Math.abs(a.mean - b.mean);
  const lead = gap === 0 ? `level with ${nameB}` : `${formatNumber(gap, 2)} ahead of ${nameB}`;
  return [`The ${best} mean ${shortKey(metric.key)} is at ${nameA}, ${lead}.`, await judgeGap(a, b)];
}

async function judgeGap(a: Summary, b: Summary): Promise<string> {
  const runs = `${a.n} and ${b.n} runs`;
  if (a.n < 2 || b.n < 2)
    return `Too few runs to tell that from noise: Welch's t-test needs 2 in each group, and these have ${a.n} and ${b.n}.`;
  const test = await welchTest(a, b);
  if (!test) return `Welch's t-test cannot judge that: the ${runs} show no measurable spread. Does the seed change?`;
  const finding = test.p < SIGNIFICANCE ? 'That gap is more than noise' : 'That gap could be noise';
  const side = test.p < SIGNIFICANCE ? 'below' : 'not below';
  return `${finding}: Welch's t-test on ${runs} gives p = ${formatNumber(test.p, 2)}, ${side} ${SIGNIFICANCE}.`;
}
