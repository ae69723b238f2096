import fs from 'node:fs';
import type { Status } from '../base/file-attributes';
import { forDisk, type Path } from '../base/paths';

/** Some or all of the names in a folder, which is absolute. */
export interface Listing {
  source: Path;
  names: Path[];
}

const { S_IFMT, S_IFREG } = fs.constants;

/** Where each number is in a row of the table. */
export const COLUMN = { mode: 0, size: 1, mtimeMs: 2, ctimeMs: 3, ino: 4, nlink: 5 } as const;
export const COLUMNS = 6;

/** `lstat` of each name, as one table of numbers for `statusAt`. A name for which it fails is left at zero. */
export function statNames(listings: Listing[]): Float64Array {
  const table = new Float64Array(COLUMNS * listings.reduce((sum, { names }) => sum + names.length, 0));
  let row = 0;
  for (const { source, names } of listings) {
    for (const name of names) statInto(table, COLUMNS * row++, `${source}/${name}`);
  }
  return table;
}

function statInto(table: Float64Array, at: number, path: Path): void {
  try {
    const stats = fs.lstatSync(forDisk(path));
    table[at + COLUMN.mode] = stats.mode;
    table[at + COLUMN.size] = stats.size;
    table[at + COLUMN.mtimeMs] = stats.mtimeMs;
    table[at + COLUMN.ctimeMs] = stats.ctimeMs;
    table[at + COLUMN.ino] = stats.ino;
    table[at + COLUMN.nlink] = stats.nlink;
  } catch {
    // The caller tries again itself, and gets the error.
  }
}

export function isFileAt(table: Float64Array, at: number): boolean {
  return (table[at + COLUMN.mode]! & S_IFMT) === S_IFREG;
}

/** Of the row that starts at `at`. Undefined if `lstat` failed. */
export function statusAt(table: Float64Array, at: number): Status | undefined {
  if (table[at + COLUMN.mode] === 0) return undefined;
  return {
    mode: table[at + COLUMN.mode]!,
    size: table[at + COLUMN.size]!,
    mtimeMs: table[at + COLUMN.mtimeMs]!,
    ctimeMs: table[at + COLUMN.ctimeMs]!,
    ino: table[at + COLUMN.ino]!,
    nlink: table[at + COLUMN.nlink]!,
  };
}
