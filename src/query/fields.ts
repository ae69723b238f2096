import { shellQuote } from '../base/text';
import { ownNames, type Snapshot, type Value } from '../snapshot/snapshot';

type Field = (snapshot: Snapshot) => Value | undefined;

const FIELDS = new Map<string, Field>([
  ...(
    ['id', 'commit', 'time', 'message', 'author', 'host', 'kind', 'scope', 'branch', 'dirty', 'files', 'bytes'] as const
  ).map((name): [string, Field] => [name, (snapshot) => snapshot[name]]),
  ...(['exitCode', 'seconds', 'signal', 'folder', 'rerunOf'] as const).map((name): [string, Field] => [
    `run.${name}`,
    ({ run }) => run?.[name],
  ]),
  ['runFolder', ({ runFolder }) => runFolder],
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

export function isRecordField(key: string): boolean {
  return FIELDS.has(key);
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

/** The metadata, parameters and metrics that are some snapshot's own. */
export function ownValueKeys(snapshots: Snapshot[]): string[] {
  return (['meta', 'params', 'metrics'] as const).flatMap((group) => {
    const names = new Set<string>();
    for (const snapshot of snapshots) for (const name of ownNames(snapshot, group)) names.add(name);
    return [...names].map((name) => `${group}.${name}`);
  });
}

/** The snapshot without its long keys, and without the values that earlier runs left in the worktree. */
export function withOwnValues(snapshot: Snapshot): Snapshot {
  if (!snapshot.ownKeys) return snapshot;
  const own = (group: 'params' | 'metrics') =>
    Object.fromEntries(ownNames(snapshot, group).map((name) => [name, snapshot[group][name] ?? null]));
  return { ...snapshot, params: own('params'), metrics: own('metrics') };
}

/** `metrics.` for `metrics.loss`. Empty for a field of the record, or for a bare name. */
export function prefixOf(key: string): string {
  return GROUPS.find(([prefix]) => key.startsWith(prefix))?.[0] ?? '';
}
