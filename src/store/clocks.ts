import type { ObjectInfo } from '../../backends/backend';
import { timeOf } from '../snapshot/id';

/** Clocks that differ by less than this are ordinary, and get no warning. */
const TOLERANCE_MILLISECONDS = 5 * 60_000;

export function isInFuture(id: string): boolean {
  return timeOf(id).getTime() > Date.now() + TOLERANCE_MILLISECONDS;
}

/**
 * Whether the store's own clock confirms the order of these ids, which are newest first: each record arrived after the
 * older ones, and none before its own time. A parent arrives before its child, so the order then agrees with parents.
 */
export function arrivedInOrder(ids: readonly string[], objectOf: (id: string) => ObjectInfo): boolean {
  let laterArrival = Number.POSITIVE_INFINITY;
  for (const id of ids) {
    const arrival = objectOf(id).time;
    if (arrival > laterArrival || timeOf(id).getTime() > arrival + TOLERANCE_MILLISECONDS) return false;
    laterArrival = arrival;
  }
  return true;
}
