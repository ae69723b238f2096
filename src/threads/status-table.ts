// What `lstat` says of many names, as one table of numbers. Objects would take far longer to make and to send.
import fs from 'node:fs';
import type { Status } from '../base/file-attributes';
import { forDisk, type Path } from '../base/paths';

/** Where each number is in a row. */
export const COLUMN = { mode: 0, size: 1, mtimeMs: 2, ctimeMs: 3, ino: 4, nlink: 5 } as const;
export const COLUMNS = 6;

const { S_IFMT, S_IFREG } = fs.constants;

/** Fills the row that starts at `at`, or throws. */
type RowWriter = (table: Float64Array, at: number, path: Path) => void;

export function rowWriter(): RowWriter {
  return throughBindingOfNode20() ?? throughStats;
}

const throughStats: RowWriter = (table, at, path) => {
  const stats = fs.lstatSync(forDisk(path));
  table[at + COLUMN.mode] = stats.mode;
  table[at + COLUMN.size] = stats.size;
  table[at + COLUMN.mtimeMs] = stats.mtimeMs;
  table[at + COLUMN.ctimeMs] = stats.ctimeMs;
  table[at + COLUMN.ino] = stats.ino;
  table[at + COLUMN.nlink] = stats.nlink;
};

interface FsBinding {
  lstat(path: string | Buffer, isBigInt: false, request: undefined, throwsIfAbsent: true): Float64Array;
}

/**
 * Node 20 makes four Dates for each `Stats`, which takes as long as the system call. Later versions do not. So this asks
 * the internal function behind `lstatSync`. It is not public, but Node 20 no longer changes.
 */
function throughBindingOfNode20(): RowWriter | undefined {
  // Node's permission model refuses `process.binding`, and `--pending-deprecation` warns of it.
  const hasFlags = /deprecation|permission/.test([...process.execArgv, process.env.NODE_OPTIONS].join());
  if (!process.version.startsWith('v20.') || hasFlags || process.env.NODE_PENDING_DEPRECATION) return undefined;
  const binding = (process as unknown as { binding(name: 'fs'): FsBinding }).binding('fs');
  return (table, at, path) => {
    const fields = binding.lstat(forDisk(path), false, undefined, true);
    table[at + COLUMN.mode] = fields[1]!;
    table[at + COLUMN.size] = fields[8]!;
    table[at + COLUMN.mtimeMs] = fields[12]! * 1e3 + fields[13]! / 1e6;
    table[at + COLUMN.ctimeMs] = fields[14]! * 1e3 + fields[15]! / 1e6;
    table[at + COLUMN.ino] = fields[7]!;
    table[at + COLUMN.nlink] = fields[2]!;
  };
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
