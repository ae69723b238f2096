import { type Group, ownNames, type Snapshot, type Value } from '../snapshot/snapshot';
import { numberOf } from '../values/numbers';
import { plainSpelling, rankOfMetric } from '../values/vocabulary';
import { fieldOf } from './fields';

/** Settings that say where or under which name a run was kept, and not what it did. */
const PLACE_SETTING =
  /(^|[._/-])(dir|folder|out|output|outdir|logdir|savedir|run_id|run_name|exp_name|timestamp|date)$|^(name|project)$/i;
const EXTREME = /\.(min|max)$/;

interface Survey {
  name: string;
  first: Value;
  holders: number;
  varies: boolean;
}

/**
 * The metadata, parameters and metrics that tell the snapshots apart; for a single snapshot, all. A narrow table
 * shows only the first few, so the leading settings come first, then the leading metrics, then the rest.
 */
export function differingColumns(snapshots: Snapshot[]): string[] {
  const settings = withoutRepeats(snapshots, [...differingIn(snapshots, 'meta'), ...differingIn(snapshots, 'params')]);
  const isPlace = (key: string) => key.startsWith('params.') && PLACE_SETTING.test(key.slice('params.'.length));
  // A nested setting that only some runs have, and always with one value, is most likely a tool's default.
  const valuesOf = (key: string) => new Set(snapshots.flatMap((snapshot) => fieldOf(snapshot, key) ?? []));
  const choices = settings.filter((key) => !isPlace(key));
  const isMinor = (key: string) =>
    snapshots.length > 1 && key.includes('.', 'params.'.length) && valuesOf(key).size === 1;
  const leading = choices.slice(0, 3).filter((key) => !isMinor(key));
  const results = differingIn(snapshots, 'metrics');
  return [
    ...new Set([
      ...leading,
      ...results.slice(0, 3),
      ...choices.filter((key) => !isMinor(key)),
      ...results,
      ...settings,
    ]),
  ];
}

/** Of `meta.lr` and `params.lr`, or of a flag and its copy in `args.json`, one column is enough if they agree. */
function withoutRepeats(snapshots: Snapshot[], keys: string[]): string[] {
  const firstByName = new Map<string, string>();
  return keys.filter((key) => {
    const name = plainSpelling(key.slice(key.indexOf('.') + 1));
    const first = firstByName.get(name) ?? key;
    firstByName.set(name, first);
    const agrees = (snapshot: Snapshot) => {
      const [value, other] = [fieldOf(snapshot, key), fieldOf(snapshot, first)];
      return value === undefined || (numberOf(value) ?? value) === (numberOf(other) ?? other);
    };
    return first === key || !snapshots.every(agrees);
  });
}

/** Keys with different values come first, then those that only some snapshots have. Metrics go by how much they matter. */
function differingIn(snapshots: Snapshot[], group: Group): string[] {
  const seen = new Map<string, Survey>();
  for (const snapshot of snapshots) {
    const values = snapshot[group];
    for (const name of ownNames(snapshot, group)) {
      const column = seen.get(name) ?? { name, first: values[name]!, holders: 0, varies: false };
      if (column.holders++ === 0) seen.set(name, column);
      column.varies ||= column.first !== values[name];
    }
  }
  const isExtreme = (name: string) => group === 'metrics' && EXTREME.test(name) && seen.has(name.replace(EXTREME, ''));
  const rankOf = ({ name, first, varies }: Survey) => {
    const rank = group !== 'metrics' ? 0 : numberOf(first) === undefined ? 6 : rankOfMetric(name);
    return varies || snapshots.length === 1 ? rank : rank + 2.5;
  };
  return [...seen.values()]
    .filter(
      ({ name, holders, varies }) =>
        (varies || holders < snapshots.length || snapshots.length === 1) && !isExtreme(name),
    )
    .map((column) => ({ ...column, rank: rankOf(column) }))
    .sort((a, b) => a.rank - b.rank || b.holders - a.holders)
    .map(({ name }) => `${group}.${name}`);
}
