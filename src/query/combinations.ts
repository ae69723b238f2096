// The report's page uses this too, so nothing here may need Node.

import { addToGroup } from '../base/groups';
import type { Value } from '../snapshot/snapshot';
import { typedValue } from '../values/numbers';
import { sortByValue } from './operators';

/** The runs that agree in some settings. */
export interface Combination<Run> {
  /** One for each setting; null where these runs lack it. */
  values: Value[];
  runs: Run[];
}

/** Splits runs by their settings, in the order of those. The text `1e-3` and the number 0.001 are the same value. */
export function combinationsOf<Run>(runs: Run[], settingsOf: (run: Run) => Value[]): Combination<Run>[] {
  const byValues = new Map<string, Run[]>();
  for (const run of runs) {
    const typed = settingsOf(run).map((value) => (typeof value === 'string' ? typedValue(value) : value));
    addToGroup(byValues, JSON.stringify(typed), run);
  }
  let combinations = [...byValues.values()].map((members) => ({ values: settingsOf(members[0]!), runs: members }));
  // The sort is stable, so sorting by the first setting last makes that one decide.
  for (let setting = (combinations[0]?.values.length ?? 0) - 1; setting >= 0; setting--) {
    combinations = sortByValue(combinations, ({ values }) => values[setting], false);
  }
  return combinations;
}

/** `lr=0.1 width=64`, for the keys `params.lr` and `params.width`. */
export function describeSettings(keys: string[], values: Value[]): string {
  const describe = (key: string, value: Value) => `${shortKey(key)}=${value ?? '(none)'}`;
  return keys.map((key, position) => describe(key, values[position] ?? null)).join(' ');
}

/** `lr` for `params.lr`. */
export function shortKey(key: string): string {
  return key.replace(/^(meta|params|metrics)\./, '');
}
