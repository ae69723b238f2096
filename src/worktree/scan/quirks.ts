import { byPath, type Path, toText } from '../../base/paths';
import { byPathMap, copyEntry, type Entry } from '../../snapshot/entry';
import type { DiskEntry } from '../disk-entry';

/** What git found out about the disk when the repository was made. */
export interface Quirks {
  dropsModes: boolean;
  decomposesNames: boolean;
}

export const hasAsciiPath = ({ path }: Entry) => !/[\x80-\xff]/.test(path);

/** Puts back the modes and spellings that this disk loses. `reference` is what was last saved or restored here. */
export function correctQuirks(entries: DiskEntry[], reference: readonly Entry[], quirks: Quirks) {
  const respelled = quirks.decomposesNames ? withKnownSpellings(entries, reference) : entries;
  return quirks.dropsModes ? withKnownModes(respelled, reference) : respelled;
}

function withKnownModes(entries: readonly DiskEntry[], reference: readonly Entry[]): DiskEntry[] {
  const known = byPathMap(reference);
  const modeOf = ({ path, type, mode }: DiskEntry) => {
    const earlier = known.get(path);
    if (earlier?.type === type) return earlier.mode;
    // Such a disk may show every file as executable.
    return type === 'file' ? mode & ~0o111 : mode;
  };
  return entries.map((entry) => {
    const mode = modeOf(entry);
    return mode === entry.mode ? entry : copyEntry(entry, { mode });
  });
}

function withKnownSpellings(entries: readonly DiskEntry[], reference: readonly Entry[]): DiskEntry[] {
  const composed = (path: Path) => toText(path).normalize('NFC');
  const known = reference.filter((entry) => !hasAsciiPath(entry));
  const spellings = new Map(known.map(({ path }) => [composed(path), path]));
  const taken = new Set(entries.map(({ path }) => path));
  /** A new file in a known folder takes the folder's spelling. */
  const spell = (path: Path): Path => {
    const slash = path.lastIndexOf('/');
    return spellings.get(composed(path)) ?? (slash < 0 ? path : spell(path.slice(0, slash)) + path.slice(slash));
  };
  const respelled = entries.map((entry) => {
    const path = hasAsciiPath(entry) ? entry.path : spell(entry.path);
    return taken.has(path) ? entry : copyEntry(entry, { path });
  });
  return respelled.sort(byPath);
}
