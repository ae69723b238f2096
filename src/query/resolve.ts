import { isKind, VioError } from '../base/errors';
import { nearest } from '../base/text';
import type { Snapshot, Value } from '../snapshot/snapshot';
import { plainSpelling } from '../values/vocabulary';
import { fieldOf, isRecordField, knownKeys, ownValueKeys, prefixOf } from './fields';

/** A full key, and how to get its value from a snapshot. */
export interface Column {
  key: string;
  read(snapshot: Snapshot): Value | undefined;
}

/** A column, and the name that the user gave for it. */
export interface TypedColumn extends Column {
  name: string;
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

  // `lr` may be a label in one run and a flag in the next, so either will do. A setting is never used for a metric.
  const alike = others.filter((other) => other.startsWith('metrics.') === key!.startsWith('metrics.'));
  const formerKey = keyInFirstRelease(snapshots, name);
  return columnAt(key!, (snapshot) => (formerKey && isOfFirstRelease(snapshot) ? [formerKey] : alike));
}

function isOfFirstRelease({ runFolder }: Snapshot): boolean {
  return runFolder === undefined;
}

/** Where old and new snapshots are mixed, a name such as `loss` still finds the old ones' `eval/loss`. */
function keyInFirstRelease(snapshots: Snapshot[], name: string): string | undefined {
  const older = snapshots.filter(isOfFirstRelease);
  if (older.length === 0 || older.length === snapshots.length) return undefined;
  const known = knownKeys(older);
  const endings = exactMatches(name, known).length > 0 ? [] : endingMatches(name, known);
  return endings.length === 1 ? endings[0] : undefined;
}

/** Of several columns with one key, the first. */
export function distinctColumns<T extends Column>(columns: T[]): T[] {
  const byKey = new Map<string, T>();
  for (const column of columns) if (!byKey.has(column.key)) byKey.set(column.key, column);
  return [...byKey.values()];
}

/** Names with commas between them. A key may hold a comma itself, so the longest known one is taken first. */
export function resolveColumns(snapshots: Snapshot[], lists: string[]): TypedColumn[] {
  const columns: TypedColumn[] = [];
  for (const pieces of lists.map((list) => list.split(','))) {
    while (pieces.length > 0) {
      const nameOf = (length: number) => pieces.slice(0, length).join(',').trim();
      let length = snapshots.some(hasCommaKey) ? pieces.length : 1;
      while (length > 1 && !isKnown(snapshots, nameOf(length))) length--;
      const name = nameOf(length);
      if (name !== '') columns.push({ ...resolveColumn(snapshots, name), name });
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
    return [...asFullKey, ...known.filter((key) => spell(key.slice(prefixOf(key).length)) === wanted)];
  };
  return [...new Set([...matches(String), ...matches(plainSpelling)])];
}

/** Keys that end in the name: `params.model.depth` for `depth`. */
function endingMatches(name: string, known: string[]): string[] {
  const prefix = prefixOf(name);
  const matches = (spell: (text: string) => string) => {
    const endings = [...'./:'].map((separator) => separator + spell(name.slice(prefix.length)));
    return known.filter((key) => key.startsWith(prefix) && endings.some((ending) => spell(key).endsWith(ending)));
  };
  const asTyped = matches(String);
  return asTyped.length > 0 ? asTyped : matches(plainSpelling);
}

/** Keys of which the name leaves out parts in the middle: `metrics.sort.stats.mean` for `sort.mean`. */
function shortenedMatches(name: string, known: string[]): string[] {
  const cut = name.lastIndexOf('.');
  const [start, ending] = [name.slice(0, cut), name.slice(cut)];
  if (cut < 0 || prefixOf(name) === `${start}.`) return [];
  const prefix = prefixOf(start);
  const hasStart = (key: string) =>
    [...'./:'].some((separator) => key.includes(`${separator}${start.slice(prefix.length)}.`));
  return known.filter((key) => key.startsWith(prefix) && key.endsWith(ending) && hasStart(key));
}

/** The one key that ends in the name. A run's own keys are tried before long ones. */
function onlyEnding(snapshots: Snapshot[], name: string, known: string[]): string {
  const own = ownValueKeys(snapshots.filter((snapshot) => !isOfFirstRelease(snapshot)));
  const ownEndings = endingMatches(name, own);
  const endings = ownEndings.length > 0 ? ownEndings : endingMatches(name, known);
  const candidates = endings.length > 0 ? endings : shortenedMatches(name, own);
  if (candidates.length === 1) return candidates[0]!;
  if (candidates.length > 1) {
    const more = candidates.length - MOST_CANDIDATES;
    throw new VioError('usage', `The key "${name}" is ambiguous.`, {
      details: more > 0 ? [...candidates.slice(0, MOST_CANDIDATES), `and ${more} more`] : candidates,
      hint: `Write the whole key, such as ${candidates[0]}.`,
    });
  }
  const spellings = new Map(known.map((key) => [prefixOf(name) ? key : key.slice(prefixOf(key).length), key]));
  const containing = [...spellings.keys()].filter((key) => plainSpelling(key).includes(plainSpelling(name)));
  const suggestion = nearest(name, containing.length > 0 ? containing : [...spellings.keys()])!;
  throw new VioError('usage', `No snapshot has the key "${name}".`, {
    hint: `Did you mean ${spellings.get(suggestion)}?`,
  });
}
