import { isKind, VioError } from '../base/errors';
import { nearest } from '../base/text';
import type { Snapshot, Value } from '../snapshot/snapshot';
import { plainSpelling } from '../values/vocabulary';
import { fieldOf, groupOf, isRecordField, knownKeys, ownValueKeys } from './fields';

/** A full key, and how to get its value from a snapshot. */
export interface Column {
  key: string;
  read(snapshot: Snapshot): Value | undefined;
}

const MOST_CANDIDATES = 20;

/** A snapshot that lacks `key` gives the first of `substitutes` that it has. */
export function columnAt(key: string, substitutes: (snapshot: Snapshot) => string[] = () => []): Column {
  const read = (snapshot: Snapshot) => {
    const value = fieldOf(snapshot, key);
    if (value !== undefined) return value;
    return substitutes(snapshot)
      .map((other) => fieldOf(snapshot, other))
      .find((other) => other !== undefined);
  };
  return { key, read };
}

/** The column that a typed name stands for. With no snapshots, any name is accepted. */
export function resolveColumn(snapshots: Snapshot[], name: string): Column {
  if (isRecordField(name) || snapshots.length === 0) return columnAt(name);
  if (name === 'tag') return columnAt('tags');
  const known = knownKeys(snapshots);
  const exact = exactMatches(name, known);
  const [key, ...others] = exact.length > 0 ? exact : [onlyEnding(snapshots, name, known)];

  // `lr` may be a label in one run and a flag in the next, but a setting never stands in for a result.
  const alike = others.filter((other) => other.startsWith('metrics.') === key!.startsWith('metrics.'));
  // In snapshots of the first release, the name goes on meaning the one long key that it meant there.
  const older = snapshots.filter(({ runFolder }) => runFolder === undefined);
  const olderKeys = older.length > 0 && older.length < snapshots.length ? knownKeys(older) : [];
  const endings = exactMatches(name, olderKeys).length > 0 ? [] : endingMatches(name, olderKeys);
  return columnAt(key!, ({ runFolder }) => (runFolder === undefined && endings.length === 1 ? endings : alike));
}

/** Names with commas between them. A key may hold a comma itself, so the longest known one is taken first. */
export function resolveColumns(snapshots: Snapshot[], lists: string[]): Column[] {
  const columns: Column[] = [];
  for (const pieces of lists.map((list) => list.split(','))) {
    while (pieces.length > 0) {
      const nameOf = (length: number) => pieces.slice(0, length).join(',').trim();
      let length = snapshots.some(hasCommaKey) ? pieces.length : 1;
      while (length > 1 && !isKnown(snapshots, nameOf(length))) length--;
      if (nameOf(length) !== '') columns.push(resolveColumn(snapshots, nameOf(length)));
      pieces.splice(0, length);
    }
  }
  return columns;
}

function hasCommaKey({ meta, params, metrics }: Snapshot): boolean {
  return [meta, params, metrics].some((values) => Object.keys(values).some((key) => key.includes(',')));
}

function isKnown(snapshots: Snapshot[], name: string): boolean {
  try {
    return Boolean(resolveColumn(snapshots, name));
  } catch (error) {
    if (isKind(error, 'usage')) return false;
    throw error;
  }
}

/** In `meta`, then `params`, then `metrics`. Other spellings, such as `-` for `_`, come after the typed one. */
function exactMatches(name: string, known: string[]): string[] {
  const matches = (spell: (text: string) => string) => {
    const wanted = spell(name);
    const asFullKey = known.filter((key) => spell(key) === wanted);
    return [...asFullKey, ...known.filter((key) => spell(key.slice(groupOf(key).length)) === wanted)];
  };
  return [...new Set([...matches(String), ...matches(plainSpelling)])];
}

/** Keys that end in the name: `params.model.depth` for `depth`. */
function endingMatches(name: string, known: string[]): string[] {
  const group = groupOf(name);
  const matches = (spell: (text: string) => string) => {
    const endings = [...'./:'].map((separator) => separator + spell(name.slice(group.length)));
    return known.filter((key) => key.startsWith(group) && endings.some((ending) => spell(key).endsWith(ending)));
  };
  const asTyped = matches(String);
  return asTyped.length > 0 ? asTyped : matches(plainSpelling);
}

function onlyEnding(snapshots: Snapshot[], name: string, known: string[]): string {
  const own = ownValueKeys(snapshots.filter(({ runFolder }) => runFolder !== undefined));
  const ownEndings = endingMatches(name, own);
  const candidates = ownEndings.length > 0 ? ownEndings : endingMatches(name, known);
  if (candidates.length === 1) return candidates[0]!;
  if (candidates.length > 1) {
    const more = candidates.length - MOST_CANDIDATES;
    throw new VioError('usage', `The key "${name}" is ambiguous.`, {
      details: more > 0 ? [...candidates.slice(0, MOST_CANDIDATES), `and ${more} more`] : candidates,
      hint: `Write the whole key, such as ${candidates[0]}.`,
    });
  }
  const spellings = new Map(known.map((key) => [groupOf(name) ? key : key.slice(groupOf(key).length), key]));
  throw new VioError('usage', `No snapshot has the key "${name}".`, {
    hint: `Did you mean ${spellings.get(nearest(name, [...spellings.keys()])!)}?`,
  });
}
