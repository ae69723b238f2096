// The report's page filters and sorts by these rules too, so nothing here may need Node.

import type { Value } from '../snapshot/snapshot';
import { printedNumberOf } from '../values/numbers';

export type Comparison = '=' | '!=' | '<' | '<=' | '>' | '>=';

/** Numbers compare as numbers and text as text; between the two, only `!=` holds. A missing value meets nothing. */
export function holds(value: Value | undefined, comparison: Comparison, wanted: string): boolean {
  if (value === undefined) return false;
  if (comparison === '=' || comparison === '!=') return equals(value, wanted) === (comparison === '=');
  const [number, wantedNumber] = [printedNumberOf(value), printedNumberOf(wanted)];
  if (value === null || (number === undefined) !== (wantedNumber === undefined)) return false;
  const [a, b] = number === undefined ? [String(value), wanted] : [number, wantedNumber!];
  return { '<': a < b, '<=': a <= b, '>': a > b, '>=': a >= b }[comparison];
}

function equals(value: Value, wanted: string): boolean {
  if (value === null || typeof value === 'boolean') return String(value) === wanted.toLowerCase();
  if (value === wanted) return true;
  const [a, b] = [printedNumberOf(value), printedNumberOf(wanted)];
  if (a === undefined || b === undefined) return false;
  // Integers are compared exactly: as doubles, two 64-bit seeds that differ in their last digits would be equal.
  if (/^-?\d+$/.test(String(value)) && /^-?\d+$/.test(wanted)) return BigInt(value) === BigInt(wanted);
  return a === b || (Number.isNaN(a) && Number.isNaN(b));
}

/** Stable. Numbers come before text, and missing values, null and NaN come last in both directions. */
export function sortByValue<T>(items: readonly T[], read: (item: T) => Value | undefined, descending: boolean): T[] {
  const direction = descending ? -1 : 1;
  let collator: Intl.Collator | undefined;
  return items
    .map((item) => {
      const value = read(item);
      const number = printedNumberOf(value);
      const missing = value === undefined || value === null || Number.isNaN(number);
      return { item, value, number, rank: missing ? 2 : number === undefined ? 1 : 0 };
    })
    .sort((a, b) => {
      if (a.rank !== b.rank || a.rank === 2) return a.rank - b.rank;
      if (a.rank === 0) return direction * (a.number! - b.number! || 0);
      collator ??= new Intl.Collator('en', { numeric: true });
      return direction * collator.compare(String(a.value), String(b.value));
    })
    .map(({ item }) => item);
}
