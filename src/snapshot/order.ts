import { newestFirst } from './id';
import type { Lineage } from './notes';

/**
 * The ids of `snapshots`, newest first, except that a snapshot always comes before its parents. The two orders differ
 * only where a machine's clock was wrong. `removed` lets it follow parents through snapshots that are gone.
 */
export function childrenFirst(snapshots: readonly Lineage[], removed: readonly Lineage[] = []): string[] {
  const parentsOf = new Map([...removed, ...snapshots].map(({ id, parents }) => [id, parents]));
  const childrenToCome = new Map<string, number>();
  for (const parents of parentsOf.values()) {
    for (const parent of parents) childrenToCome.set(parent, (childrenToCome.get(parent) ?? 0) + 1);
  }

  const ordered: string[] = [];
  const postponed = new Set<string>();
  for (const id of newestFirst(parentsOf.keys())) {
    if (childrenToCome.get(id)) {
      postponed.add(id);
      continue;
    }
    const ready = [id];
    for (const next of ready) {
      ordered.push(next);
      for (const parent of parentsOf.get(next)!) {
        const left = childrenToCome.get(parent)! - 1;
        childrenToCome.set(parent, left);
        if (left === 0 && postponed.delete(parent)) ready.push(parent);
      }
    }
  }
  // Something is still postponed only if records were edited so that their parents form a circle.
  const present = new Set(snapshots.map(({ id }) => id));
  return [...ordered, ...postponed].filter((id) => present.has(id));
}
