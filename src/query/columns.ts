import { VioError } from '../base/errors';
import { nearest, shellQuote } from '../base/text';
import type { Snapshot, Value } from '../snapshot/snapshot';
import { numberOf } from '../values/numbers';

type Field = (snapshot: Snapshot) => Value | undefined;

const FIELDS = new Map<string, Field>([
  ...(
    ['id', 'commit', 'time', 'message', 'author', 'host', 'kind', 'scope', 'branch', 'dirty', 'files', 'bytes'] as const
  ).map((name): [string, Field] => [name, (snapshot) => snapshot[name]]),
  ...(['exitCode', 'seconds', 'signal', 'folder', 'rerunOf'] as const).map((name): [string, Field] => [
    `run.${name}`,
    ({ run }) => run?.[name],
  ]),
  ['tags', ({ tags }) => tags.join(',')],
  ['parents', ({ parents }) => parents.join(',')],
  ['run.command', ({ run }) => run?.command.map(shellQuote).join(' ')],
  ['run.outputs', ({ run }) => run?.outputs.join(',')],
]);

const GROUPS: [prefix: string, read: (snapshot: Snapshot) => Record<string, Value> | undefined][] = [
  ['meta.', ({ meta }) => meta],
  ['params.', ({ params }) => params],
  ['metrics.', ({ metrics }) => metrics],
  ['run.env.', ({ run }) => run?.env],
];

/** The value under a full key, or undefined where the snapshot has none. */
export function fieldOf(snapshot: Snapshot, key: string): Value | undefined {
  for (const [prefix, read] of GROUPS) {
    if (!key.startsWith(prefix)) continue;
    const values = read(snapshot);
    const name = key.slice(prefix.length);
    return values && Object.hasOwn(values, name) ? values[name] : undefined;
  }
  return FIELDS.get(key)?.(snapshot);
}

/** The full key that a typed name stands for. With no snapshots, any name is accepted. */
export function resolveKey(snapshots: Snapshot[], name: string): string {
  if (FIELDS.has(name) || snapshots.some((snapshot) => fieldOf(snapshot, name) !== undefined)) return name;
  if (name === 'tag') return 'tags';
  const known = knownKeys(snapshots);
  const candidates = candidatesFor(name, known);
  if (candidates.length === 1) return candidates[0]!;
  if (snapshots.length === 0) return name;
  if (candidates.length > 1) {
    throw new VioError('usage', `The key "${name}" is ambiguous.`, {
      details: candidates.length > 20 ? [...candidates.slice(0, 20), `and ${candidates.length - 20} more`] : candidates,
      hint: `Write the whole key, such as ${candidates[0]}.`,
    });
  }
  const spellings = new Map(known.map((key) => [groupOf(name) ? key : key.slice(groupOf(key).length), key]));
  throw new VioError('usage', `No snapshot has the key "${name}".`, {
    hint: `Did you mean ${spellings.get(nearest(name, [...spellings.keys()])!)}?`,
  });
}

/** The record's own fields, and every key that one of the snapshots has. */
export function knownKeys(snapshots: Snapshot[]): string[] {
  const own = GROUPS.flatMap(([prefix, read]) => {
    const names = new Set<string>();
    for (const snapshot of snapshots) for (const name of Object.keys(read(snapshot) ?? {})) names.add(name);
    return [...names].map((name) => prefix + name);
  });
  return [...own, ...FIELDS.keys()];
}

/** Keys that are the name under some group, or else those that end in it: `depth` for `params.model.depth`. */
function candidatesFor(name: string, known: string[]): string[] {
  const exact = known.filter((key) => key === groupOf(key) + name);
  if (exact.length > 0) return exact;
  const group = groupOf(name);
  const endings = [...'./:'].map((separator) => separator + name.slice(group.length));
  return known.filter((key) => key.startsWith(group) && endings.some((ending) => key.endsWith(ending)));
}

function groupOf(key: string): string {
  return GROUPS.find(([prefix]) => key.startsWith(prefix))?.[0] ?? '';
}

/**
 * The metadata, parameters and metrics that tell the snapshots apart; for a single snapshot, all. A narrow table
 * shows only the first few, so the leading settings come first, then the leading metrics, then the rest.
 */
export function differingColumns(snapshots: Snapshot[]): string[] {
  const [meta, params, metrics] = (['meta', 'params', 'metrics'] as const).map((group) =>
    differingIn(snapshots, group),
  ) as [string[], string[], string[]];
  const repeatsMeta = (key: string) =>
    snapshots.every((snapshot) => {
      const [a, b] = [fieldOf(snapshot, key), fieldOf(snapshot, key.replace('params.', 'meta.'))];
      return (numberOf(a) ?? a) === (numberOf(b) ?? b);
    });
  const settings = [...meta, ...params.filter((key) => !repeatsMeta(key))];
  const results = [...metrics.filter((key) => !isCounter(key)), ...metrics.filter(isCounter)];
  return [...new Set([...settings.slice(0, 3), ...results.slice(0, 3), ...settings, ...results, ...params])];
}

function isCounter(key: string): boolean {
  return /[./:_](step|epoch|iter|iteration|timestamp)s?$/i.test(key);
}

/** Keys that more snapshots have come first, and keys whose only difference is that some lack them come last. */
function differingIn(snapshots: Snapshot[], group: 'meta' | 'params' | 'metrics'): string[] {
  const seen = new Map<string, { first: Value; holders: number; varies: boolean }>();
  for (const snapshot of snapshots) {
    const values = snapshot[group];
    for (const name of Object.keys(values)) {
      const column = seen.get(name) ?? { first: values[name]!, holders: 0, varies: false };
      if (column.holders++ === 0) seen.set(name, column);
      column.varies ||= column.first !== values[name];
    }
  }
  return [...seen]
    .filter(([, { holders, varies }]) => varies || holders < snapshots.length || snapshots.length === 1)
    .sort(([, a], [, b]) => Number(b.varies) - Number(a.varies) || b.holders - a.holders)
    .map(([name]) => `${group}.${name}`);
}
