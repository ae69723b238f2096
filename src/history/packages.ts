import type { SnapshotRecord } from '../snapshot/record';
import { storedContent } from '../store/read/files';
import { readEntries } from '../store/read/pages';
import type { Store } from '../store/store';

/** From name to version. */
export type Packages = ReadonlyMap<string, string>;

/** What a run ran with. */
export interface Setup {
  system: Record<string, string>;
  packages: Packages;
}

/** A side that is absent does not have it. */
export interface SetupChange {
  key: string;
  before?: string;
  after?: string;
}

export interface SetupChanges {
  system: SetupChange[];
  packages: SetupChange[];
}

/** The one file in a run's `packages` attachment. */
export const PACKAGES_FILE = 'packages.txt';

/** A line `NAME==VERSION` for each, by name. */
export function formatPackages(packages: Packages): string {
  return [...packages.keys()]
    .sort()
    .map((name) => `${name}==${packages.get(name)}\n`)
    .join('');
}

/** Empty for a snapshot without a list of packages. */
export async function readPackages(store: Store, record: SnapshotRecord): Promise<Packages> {
  const [file] = await readEntries(store, record, { attachment: 'packages' });
  const text = file ? String(await storedContent(store, file).read(0, file.size)) : '';
  return new Map([...text.matchAll(/^(.+)==(.*)$/gm)].map(([, name, version]) => [name!, version!]));
}

/** Undefined for a snapshot that does not say, such as a commit. */
export async function readSavedSetup(store: Store, record: SnapshotRecord): Promise<Setup | undefined> {
  const system = record.run?.system;
  return system && { system, packages: await readPackages(store, record) };
}

/** Nothing differs from a setup that is not known. */
export function compareSetups(before: Setup | undefined, after: Setup | undefined): SetupChanges {
  if (!before || !after) return { system: [], packages: [] };
  const facts = ({ system }: Setup) => new Map(Object.entries(system));
  return {
    system: changesBetween(facts(before), facts(after)),
    packages: changesBetween(before.packages, after.packages),
  };
}

function changesBetween(before: Packages, after: Packages): SetupChange[] {
  const keys = [...new Set([...before.keys(), ...after.keys()])].sort();
  return keys
    .map((key) => ({ key, before: before.get(key), after: after.get(key) }))
    .filter((change) => change.before !== change.after);
}
