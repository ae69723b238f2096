import type { Path } from '../base/paths';
import { COLUMNS, rowWriter } from './status-table';

/** Some or all of the names in a folder, which is absolute. */
export interface Listing {
  source: Path;
  names: Path[];
}

let writeRow: ReturnType<typeof rowWriter> | undefined;

/** `lstat` of each name, as a status table. The row of a name for which it fails is left at zero. */
export function statNames(listings: Listing[]): Float64Array {
  writeRow ??= rowWriter();
  const table = new Float64Array(COLUMNS * listings.reduce((sum, { names }) => sum + names.length, 0));
  let at = 0;
  for (const { source, names } of listings) {
    for (const name of names) {
      try {
        writeRow(table, at, `${source}/${name}`);
      } catch {
        // The caller tries again itself, and gets the error.
      }
      at += COLUMNS;
    }
  }
  return table;
}
