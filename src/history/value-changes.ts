import type { Tolerance } from '../compare/tolerance';
import { compareValues, type ValueChange } from '../compare/values';
import { type Group, ownNames, type Snapshot } from '../snapshot/snapshot';

export type Valued = Pick<Snapshot, Group | 'ownKeys'>;

export interface RankedChange extends ValueChange {
  /** It only repeats another change under a long key. */
  isLong?: true;
}

/** How the two runs' own values differ. A long key counts only where both sides have it. */
export function valueChanges(before: Valued, after: Valued, group: Group, tolerance: Tolerance): RankedChange[] {
  const own = new Set([...ownNames(before, group), ...ownNames(after, group)]);
  return compareValues(before[group], after[group], tolerance).flatMap((change): RankedChange | [] => {
    if (own.has(change.key)) return change;
    return 'before' in change && 'after' in change ? { ...change, isLong: true } : [];
  });
}
