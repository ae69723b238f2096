// The report's page uses this too, so nothing here may need Node.

import type { Value } from '../snapshot/snapshot';
import { formatNumber, printedNumberOf } from '../values/numbers';

export interface Summary {
  /** How many of the values were finite numbers. The other fields are about those. */
  n: number;
  mean: number;
  /** The sample standard deviation, or null for a single value. */
  sd: number | null;
  min: number;
  max: number;
}

/** Undefined if none of the values is a finite number. */
export function summarize(values: (Value | undefined)[]): Summary | undefined {
  const numbers = values.map(printedNumberOf).filter((number): number is number => Number.isFinite(number));
  if (numbers.length === 0) return undefined;
  // Welford's method, which gives equal values a spread of exactly zero.
  let mean = 0;
  let squares = 0;
  for (const [position, number] of numbers.entries()) {
    const step = number - mean;
    mean += step / (position + 1);
    squares += step * (number - mean);
  }
  return {
    n: numbers.length,
    mean,
    sd: numbers.length > 1 ? Math.sqrt(squares / (numbers.length - 1)) : null,
    min: numbers.reduce((a, b) => Math.min(a, b)),
    max: numbers.reduce((a, b) => Math.max(a, b)),
  };
}

/** `0.9503 ± 0.0081`, and also `(n=2)` if only some of the group's runs have a number. */
export function formatSummary(summary: Summary | undefined, runs: number): string {
  if (!summary) return '';
  const spread = summary.sd === null ? '' : ` ± ${formatNumber(summary.sd, 2)}`;
  return `${formatNumber(summary.mean)}${spread}${summary.n < runs ? ` (n=${summary.n})` : ''}`;
}
