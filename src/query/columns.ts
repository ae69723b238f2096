import { type Group, ownNames, type Snapshot, type Value } from '../snapshot/snapshot';
import { numberOf } from '../values/numbers';
import { counterAmong, plainSpelling, rankOfMetric } from '../values/vocabulary';
import { shortKey } from './combinations';
import { fieldOf } from './fields';

/** Settings that say where or under which name a run was kept, and not what it did. */
const PLACE_SETTING =
  /(^|[._/-])(dir|folder|out|output|outdir|logdir|savedir|run_id|run_name|exp_name|timestamp|date)$|^(name|project)$/i;
const EXTREME = /\.(min|max)$/;
/** How many settings, and how many results, come before all other columns. */
const LEADING = 3;
/** On the scale of `rankOfMetric`, where lower matters more: a metric that is text, and the cost of never varying. */
const RANK_OF_TEXT = 6;
const RANK_COST_OF_CONSTANT = 2.5;

/** What the snapshots have under one name. */
interface Usage {
  name: string;
  first: Value;
  /** How many snapshots have it. */
  holders: number;
  varies: boolean;
}

/**
 * The metadata, parameters and metrics that tell the snapshots apart; for a single snapshot, all. A narrow table
 * shows only the first few, so the leading settings come first, then the leading metrics, then the rest.
 */
export function differingColumns(snapshots: Snapshot[]): string[] {
  const { major, all } = settingsOf(snapshots);
  const results = differingIn(snapshots, 'metrics');
  return [...new Set([...major.slice(0, LEADING), ...results.slice(0, LEADING), ...major, ...results, ...all])];
}

/** The metadata and parameters that someone chose differently, without output folders and the like. */
export function differingSettings(snapshots: Snapshot[]): string[] {
  return settingsOf(snapshots).major;
}

/** For jobs that still run: how far they are, then their metrics whether or not those differ, then their settings. */
export function progressColumns(jobs: Snapshot[]): string[] {
  const counter = counterAmong(jobs.flatMap((job) => ownNames(job, 'metrics')));
  const results = jobs.flatMap((job) => differingIn([job], 'metrics'));
  const settings = jobs.length > 1 ? differingSettings(jobs) : [];
  const progress = counter === undefined ? [] : [`metrics.${counter}`];
  return [...new Set([...settings.slice(0, LEADING), ...progress, ...results, ...settings])];
}

function settingsOf(snapshots: Snapshot[]): { major: string[]; all: string[] } {
  const all = withoutRepeats(snapshots, [...differingIn(snapshots, 'meta'), ...differingIn(snapshots, 'params')]);
  const isPlace = (key: string) => key.startsWith('params.') && PLACE_SETTING.test(shortKey(key));
  // A nested setting that only some runs have, and always with one value, is most likely a tool's default.
  const isDefault = (key: string) =>
    snapshots.length > 1 &&
    shortKey(key).includes('.') &&
    new Set(snapshots.flatMap((snapshot) => fieldOf(snapshot, key) ?? [])).size === 1;
  return { major: all.filter((key) => !isPlace(key) && !isDefault(key)), all };
}

/** Of `meta.lr` and `params.lr`, or of a flag and its copy in `args.json`, one column is enough if they agree. */
function withoutRepeats(snapshots: Snapshot[], keys: string[]): string[] {
  const firstByName = new Map<string, string>();
  return keys.filter((key) => {
    const name = plainSpelling(shortKey(key));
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
  const usages = usagesOf(snapshots, group);
  const isAlone = snapshots.length === 1;
  const differs = ({ varies, holders }: Usage) => isAlone || varies || holders < snapshots.length;
  const isExtreme = ({ name }: Usage) =>
    group === 'metrics' && EXTREME.test(name) && usages.has(name.replace(EXTREME, ''));
  const rankOf = ({ name, first, varies }: Usage) => {
    const cost = varies || isAlone ? 0 : RANK_COST_OF_CONSTANT;
    if (group !== 'metrics') return cost;
    return cost + (numberOf(first) === undefined ? RANK_OF_TEXT : rankOfMetric(name));
  };
  return [...usages.values()]
    .filter((usage) => differs(usage) && !isExtreme(usage))
    .map((usage) => ({ ...usage, rank: rankOf(usage) }))
    .sort((a, b) => a.rank - b.rank || b.holders - a.holders)
    .map(({ name }) => `${group}.${name}`);
}

function usagesOf(snapshots: Snapshot[], group: Group): Map<string, Usage> {
  const usages = new Map<string, Usage>();
  for (const snapshot of snapshots) {
    for (const name of ownNames(snapshot, group)) {
      const value = snapshot[group][name]!;
      const usage = usages.get(name);
      if (usage) {
        usage.holders++;
        usage.varies ||= usage.first !== value;
      } else {
        usages.set(name, { name, first: value, holders: 1, varies: false });
      }
    }
  }
  return usages;
}
