/** Adds the item, and returns whether the set lacked it. */
export function addIfNew<T>(set: Set<T>, item: T): boolean {
  if (set.has(item)) return false;
  set.add(item);
  return true;
}
