import { isWithin, toText } from '../../base/paths';
import type { Plan } from './plan';
import type { Skipped } from './steps';

export interface PlannedChange {
  path: string;
  action: 'create' | 'replace' | 'update' | 'remove';
}

/** Folders are implied by what they hold, and left out. */
export function describePlan({ steps }: Plan): PlannedChange[] {
  return steps.flatMap(({ path, action, entry, existing }, position): PlannedChange | [] => {
    const next = steps[position + 1];
    const isFolder = (entry ?? existing)!.type === 'dir';
    if (isFolder && (action === 'touch' || (next && isWithin(next.path, path)))) return [];
    const verb = action === 'touch' ? 'update' : action === 'remove' ? action : existing ? 'replace' : 'create';
    return { path: toText(path), action: verb };
  });
}

export function asText(problems: readonly Skipped[]): { path: string; reason: string }[] {
  return problems.map(({ path, reason }) => ({ path: toText(path), reason }));
}
