/// <reference path="./jstat.d.ts" />
import type { Summary } from './statistics';

export interface WelchTest {
  t: number;
  degreesOfFreedom: number;
  /** Two-sided. */
  p: number;
}

/**
 * Welch's t-test of whether two means differ. It does not assume that both samples have the same spread.
 * Undefined if a sample has only one value, or if neither has any spread.
 */
export async function welchTest(a: Summary, b: Summary): Promise<WelchTest | undefined> {
  if (a.sd === null || b.sd === null) return undefined;
  const [varianceA, varianceB] = [a.sd ** 2 / a.n, b.sd ** 2 / b.n];
  const variance = varianceA + varianceB;
  if (variance === 0 || !Number.isFinite(variance)) return undefined;
  const t = (a.mean - b.mean) / Math.sqrt(variance);
  const degreesOfFreedom = 1 / ((varianceA / variance) ** 2 / (a.n - 1) + (varianceB / variance) ** 2 / (b.n - 1));
  const { default: jStat } = await import('jstat');
  // Both tails of Student's distribution. Unlike 1 - cdf(t), this form keeps its precision when p is tiny.
  const p = jStat.ibeta(degreesOfFreedom / (degreesOfFreedom + t ** 2), degreesOfFreedom / 2, 0.5);
  return { t, degreesOfFreedom, p };
}
