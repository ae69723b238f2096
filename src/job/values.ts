import { type Path, parentOf } from '../base/paths';
import type { Project } from '../project/project';
import type { Capture } from '../save/capture';
import { ValueFiles, type ValueOptions, type Values } from '../save/values';
import { byPathMap, withUpdates } from '../snapshot/entry';
import type { Store } from '../store/store';
import type { DiskEntry } from '../worktree/disk-entry';
import { findEdited } from './edited';
import { isOutside } from './inputs';

interface Start {
  project: Project;
  store: Store;
  options: ValueOptions;
  scope: Path;
  outputs: Path[];
  before: Capture;
}

/** Keeps the parameter files as they are before a command starts. Returns what reads its values once it has ended. */
export async function prepareValues({ project, store, options, scope, outputs, before }: Start, isRerun: boolean) {
  const valueFolders: Path[] = [...outputs, scope];
  const valueFiles = new ValueFiles(project, options, valueFolders);
  const settings = await valueFiles.freeze([
    ...valueFiles.tracked(before.worktree, [scope, project.pathOf('.')]),
    ...before.entries,
  ]);

  return async (inputs: DiskEntry[], after: readonly DiskEntry[], written: DiskEntry[]): Promise<Values> => {
    // An output that is a file has its keys relative to its folder.
    for (const { path, type } of after)
      if (type !== 'dir' && outputs.includes(path)) valueFolders.splice(-1, 0, parentOf(path));
    const rewritten = byPathMap(written);
    const changed = isRerun ? [] : settings.filter(({ path }) => rewritten.has(path)).filter(isOutside(outputs));
    const doubtful = changed.length > 0 ? [...withUpdates(changed, inputs)] : [];
    const earlierMetrics = inputs.filter(({ path }) => rewritten.has(path) && valueFiles.roleOf(path) === 'metrics');
    const edited = await findEdited(store, before.position?.id, doubtful, earlierMetrics);
    // Metrics come only from what was written.
    return valueFiles.read([
      ...settings.filter(({ path }) => edited.has(path) || !rewritten.has(path)),
      ...written.filter(({ path }) => !edited.has(path)),
    ]);
  };
}
