import { type Path, toText } from '../base/paths';
import { byPathMap, haveSameContent } from '../snapshot/entry';
import type { SnapshotRecord } from '../snapshot/record';
import { readEntries } from '../store/read/pages';
import { peekRecord } from '../store/records';
import type { Store } from '../store/store';
import type { DiskEntry } from '../worktree/disk-entry';

const MOST_ANCESTORS = 20;
const TOGETHER_MILLISECONDS = 1000;

/**
 * A parameter file that changed during a run was either written by the command, or edited for the next run. Nothing
 * says which, so this goes by where its earlier version came from: it is the command's if the last run wrote that, or
 * if it was written together with metrics that this run has written again. Returns the paths of the others.
 */
export async function findEdited(
  store: Store,
  parent: string | undefined,
  changed: DiskEntry[],
  earlierMetrics: DiskEntry[],
): Promise<Set<Path>> {
  const last = changed.length > 0 ? await lastRun(store, parent) : undefined;
  const outputs = byPathMap(last ? await readEntries(store, last, { attachment: 'outputs' }) : []);
  const wasOutput = (found: DiskEntry) => outputs.has(found.path) && haveSameContent(found, outputs.get(found.path)!);
  // Of the metrics that the last run wrote, its list of outputs has said all there is to say.
  const companions = earlierMetrics.filter((found) => !wasOutput(found));
  const cameWithMetrics = ({ modified }: DiskEntry) =>
    companions.some((other) => Math.abs(other.modified - modified) < TOGETHER_MILLISECONDS);
  const edited = changed.filter((found) => !wasOutput(found) && !cameWithMetrics(found));
  for (const { path } of edited) {
    store.context.warn(
      `${toText(path)} changed during the run, and its parameters are recorded as they were before. If the command writes it, delete it first or put it in an --output.`,
    );
  }
  return new Set(edited.map(({ path }) => path));
}

async function lastRun(store: Store, parent: string | undefined): Promise<SnapshotRecord | undefined> {
  let id = parent;
  for (let steps = 0; id && steps < MOST_ANCESTORS; steps++) {
    const record = await peekRecord(store, id);
    if (record?.run) return record;
    id = record?.parents[0];
  }
  return undefined;
}
