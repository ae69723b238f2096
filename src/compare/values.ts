import type { Value } from '../snapshot/snapshot';
import { deltaOf, type Tolerance, valuesAreClose } from './tolerance';

export interface ValueChange {
  key: string;
  before?: Value;
  after?: Value;
  /** After minus before, where both are finite numbers. */
  delta?: number;
}

/** The keys that were added, removed or changed by more than the tolerance. */
export function compareValues(
  before: Record<string, Value>,
  after: Record<string, Value>,
  tolerance: Tolerance,
): ValueChange[] {
  return [...new Set([...Object.keys(before), ...Object.keys(after)])].flatMap((key) => {
    const change: ValueChange = { key };
    if (Object.hasOwn(before, key)) change.before = before[key];
    if (Object.hasOwn(after, key)) change.after = after[key];
    if (valuesAreClose(change.before, change.after, tolerance)) return [];
    const delta = deltaOf(change.before, change.after);
    return [delta === undefined ? change : { ...change, delta }];
  });
}
