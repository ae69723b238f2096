import { byPath, type Path, parentOf } from '../../base/paths';
import type { DiskEntry } from '../disk-entry';
import type { Survey } from '../scan/survey';
import type { Plan } from './plan';
import type { Step } from './steps';

/** A plan that removes files which have been read already, and the folders above them. The applier leaves a folder that is not empty. */
export function planRemoval(now: Survey, files: DiskEntry[], mayRemoveFolder: (path: Path) => boolean): Plan {
  const above = new Set(files.map(({ path }) => parentOf(path)));
  for (const folder of above) above.add(parentOf(folder));
  const folders = now.entries.filter(
    ({ path }) => above.has(path) && !now.worktree.follow.has(path) && mayRemoveFolder(path),
  );
  const steps = [...files, ...folders]
    .sort(byPath)
    .map((existing): Step => ({ path: existing.path, action: 'remove', entry: undefined, existing }));
  return { steps, skipped: [], hashed: [] };
}
