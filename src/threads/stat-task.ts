import fs from 'node:fs';
import type { Status } from '../base/file-attributes';
import { forDisk, type Path } from '../base/paths';

/** Some or all of the names in a folder, which is absolute. */
export interface Listing {
  source: Path;
  names: Path[];
}

const FIELDS = 6;

/** `lstat` of each name, as one table of numbers for `statusAt`. A name for which it fails is left at zero. */
export function statNames(listings: Listing[]): Float64Array {
  const table = new Float64Array(FIELDS * listings.reduce((sum, { names }) => sum + names.length, 0));
  let row = 0;
  for (const { source, names } of listings) {
    for (const name of names) statInto(table, FIELDS * row++, `${source}/${name}`);
  }
  return table;
}

function statInto(table: Float64Array, at: number, path: Path): void {
  try {
    const stats = fs.lstatSync(forDisk(path));
    table[at] = stats.mode;
    table[at + 1] = stats.size;
    table[at + 2] = stats.mtimeMs;
    table[at + 3] = stats.ctimeMs;
    table[at + 4] = stats.ino;
    table[at + 5] = stats.nlink;
  } catch {
    // The caller tries again itself, and gets the error.
  }
}

export function statusAt(table: Float64Array, row: number): Status | undefined {
  const at = FIELDS * row;
  if (table[at] === 0) return undefined;
  return {
    mode: table[at]!,
    size: table[at + 1]!,
    mtimeMs: table[at + 2]!,
    ctimeMs: table[at + 3]!,
    ino: table[at + 4]!,
    nlink: table[at + 5]!,
  };
}
