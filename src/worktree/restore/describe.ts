import { isWithin, toText } from '../../base/paths';
import type { Plan, Skipped } from './plan';

export interface PlannedChange {
  path: string;
  action: 'create' | 'replace' | 'update' | 'remove';
}

/** Folders are implied by what they hold, and left out. */
export function describePlan({ steps }: Plan): PlannedChange[] {
  return steps.flatMap(({ path, action, entry, found }, position): PlannedChange | [] => {
    const next = steps[position + 1];
    const isFolder = (entry ?? found)!.type === 'dir';
    if (isFolder && (action === 'touch' || (next && isWithin(next.path, path)))) return [];
    const verb = action === 'touch' ? 'update' : action === 'remove' ? action : found ? 'replace' : 'create';
    return { path: toText(path), action: verb };
  });
}

export function asText(problems: Skipped[]): { path: string; reason: string }[] {
  return problems.map(({ path, reason }) => ({ path: toText(path), reason }));
}
