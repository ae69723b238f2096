import { VioError } from '../base/errors';
import { isHousekeeping } from '../snapshot/record';
import type { Snapshot } from '../snapshot/snapshot';
import { differingSettings } from './columns';
import { type Combination, combinationsOf } from './combinations';
import { isRecordField, withOwnValues } from './fields';
import { sortByValue } from './operators';
import { type Column, columnAt, distinctColumns, resolveColumns, type TypedColumn } from './resolve';
import { type Summary, summarize } from './statistics';

/** Its runs have only their own values. */
export type RunGroup = Combination<Snapshot>;

/** Why a snapshot is not one more sample of its settings, as a noun. Undefined if it is one. */
export function whyNotCounted(snapshot: Snapshot): string | undefined {
  const { run, kind, valuesOf } = snapshot;
  if (isHousekeeping(snapshot) || kind === 'merge') return `${kind} snapshot`;
  if (run?.rerunOf) return 'rerun';
  if (run?.cutOff) return 'cut-off run';
  if (run && run.exitCode !== 0) return 'failed run';
  return valuesOf === undefined ? undefined : 'repeated result';
}

/** The columns that `--group-by` names. */
export function resolveGroupKeys(snapshots: Snapshot[], lists: string[]): TypedColumn[] {
  const columns = resolveColumns(snapshots, lists);
  if (columns.length === 0) {
    throw new VioError('usage', '--group-by needs a key.', { hint: 'Name settings, as in --group-by lr,width.' });
  }
  requireOwnKeys(snapshots, columns);
  return distinctColumns(columns);
}

/** A long key such as `version_2/loss` stays in every later snapshot, and would count one run's number many times. */
export function requireOwnKeys(snapshots: Snapshot[], columns: Column[]): void {
  for (const { key, read } of snapshots.length > 0 ? columns : []) {
    if (isRecordField(key) || snapshots.some((snapshot) => read(withOwnValues(snapshot)) !== undefined)) continue;
    throw new VioError('usage', `Groups count each run's own values, and ${key} is none of those.`, {
      hint: 'Leave the folder out of the key. `vio show` lists the keys of a run.',
    });
  }
}

/** The groups in the order of their settings, and for each snapshot that is in none of them, the reason. */
export function groupRuns(snapshots: Snapshot[], by: Column[]): { groups: RunGroup[]; uncounted: string[] } {
  const settingsOf = (run: Snapshot) => by.map(({ read }) => read(run) ?? null);
  const isBlank = (run: Snapshot) =>
    Object.keys(run.metrics).length === 0 && settingsOf(run).every((value) => value === null);
  const runs: Snapshot[] = [];
  const uncounted: string[] = [];
  for (const run of snapshots.map(withOwnValues)) {
    const reason = whyNotCounted(run) ?? (isBlank(run) ? 'valueless snapshot' : undefined);
    if (reason) uncounted.push(reason);
    else runs.push(run);
  }
  return { groups: combinationsOf(runs, settingsOf), uncounted };
}

export function summaryOf({ runs }: RunGroup, { read }: Column): Summary | undefined {
  return summarize(runs.map(read));
}

/** By the value of a setting that the groups are made by, and for any other column by its mean. */
export function sortGroups(groups: RunGroup[], by: Column[], column: Column, descending: boolean): RunGroup[] {
  const setting = by.findIndex(({ key }) => key === column.key);
  const read = (group: RunGroup) => (setting >= 0 ? group.values[setting] : summaryOf(group, column)?.mean);
  return sortByValue(groups, read, descending);
}

const SEED = /seed|random_state|fold|trial|repeat/i;

/** The settings other than seeds that differ within a group. Its spread is then more than noise. */
export function mixedSettings(groups: RunGroup[], by: Column[]): string[] {
  const keys = groups.flatMap(({ runs }) => (runs.length > 1 ? differingSettings(runs) : []));
  const isMixedIn = ({ runs }: RunGroup, { read }: Column) => {
    const holders = runs.filter((run) => read(run) !== undefined);
    return combinationsOf(holders, (run) => [read(run) ?? null]).length > 1;
  };
  const runs = groups.flatMap((group) => group.runs);
  const seeds = [...new Set(keys)].filter((key) => SEED.test(key));
  // `-s 1` and the `seed=1` that the script prints for it are one setting.
  const isSeed = (key: string) =>
    seeds.some((seed) => runs.every((run) => columnAt(seed).read(run) === columnAt(key).read(run)));
  return [...new Set(keys)]
    .filter((key) => !isSeed(key) && !by.some((column) => column.key === key))
    .filter((key) => groups.some((group) => isMixedIn(group, columnAt(key))));
}
