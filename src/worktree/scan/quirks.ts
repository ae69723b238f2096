import { byPath, type Path, toText } from '../../base/paths';
import { byPathMap, type Entry } from '../../snapshot/entry';
import type { DiskEntry } from '../disk-entry';

/** What git found out about the disk when the repository was made. */
export interface Quirks {
  dropsModes: boolean;
  decomposesNames: boolean;
}

/** Takes from the entries that were last saved or restored here what this disk does not keep. */
export function correctQuirks(entries: DiskEntry[], reference: readonly Entry[], quirks: Quirks): void {
  if (quirks.decomposesNames) respell(entries, reference);
  if (!quirks.dropsModes) return;
  const known = byPathMap(reference);
  for (const found of entries) {
    const entry = known.get(found.path);
    if (entry?.type === found.type) found.mode = entry.mode;
    else if (found.type === 'file') found.mode &= ~0o111;
  }
}

function respell(entries: DiskEntry[], reference: readonly Entry[]): void {
  const composed = (path: Path) => toText(path).normalize('NFC');
  const isPlain = ({ path }: Entry) => !/[\x80-\xff]/.test(path);
  const spellings = new Map(reference.filter((entry) => !isPlain(entry)).map(({ path }) => [composed(path), path]));
  const taken = new Set(entries.map(({ path }) => path));
  /** A new file in a known folder takes the folder's spelling. */
  const spell = (path: Path): Path => {
    const slash = path.lastIndexOf('/');
    return spellings.get(composed(path)) ?? (slash < 0 ? path : spell(path.slice(0, slash)) + path.slice(slash));
  };
  for (const found of entries) {
    if (!isPlain(found) && !taken.has(spell(found.path))) found.path = spell(found.path);
  }
  entries.sort(byPath);
}
