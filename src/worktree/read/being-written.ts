import fs from 'node:fs';
import { KiB } from '../../base/limits';
import { forDisk, type Path } from '../../base/paths';
import { isChunked } from '../../snapshot/entry';
import { READ_FLAGS } from '../../threads/hash-task';
import type { DiskEntry } from '../disk-entry';
import type { Problem } from '../problem';

const LOG_NAME = /\.(log|out|err|txt|csv|tsv|jsonl|ndjson|wandb)$|tfevents[^/]*$/i;
/** The files that SQLite keeps beside a database. They fit only the database as it was at the same moment. */
const JOURNAL_ENDING = /-(wal|journal)$/;
const MOST_RECENT_FILES = 256;
const RECENT_MILLISECONDS = 60_000;

/** The paths of SQLite's journals, and of their databases. */
export function databaseFiles(entries: readonly DiskEntry[]): Set<Path> {
  const journals = entries.filter(({ path }) => path.endsWith('-wal') || path.endsWith('-journal'));
  return new Set(journals.flatMap(({ path }) => [path, databaseOf(path)]));
}

export function databaseOf(path: Path): Path {
  return path.replace(JOURNAL_ENDING, '');
}

/**
 * Returns a test for the files that are worth a second look: large ones, and those that changed last. Looking at all
 * would double the cost of a scan. Files are compared with each other, since a file server's clock may differ from ours.
 */
export function mayBeInProgress(entries: readonly DiskEntry[]): (entry: DiskEntry) => boolean {
  const times = new Float64Array(entries.length);
  entries.forEach(({ type, changed }, at) => {
    times[at] = type === 'file' ? changed : Number.NEGATIVE_INFINITY;
  });
  const latest = times.sort().subarray(-MOST_RECENT_FILES);
  const since = Math.max(latest[0]!, latest.at(-1)! - RECENT_MILLISECONDS);
  return (entry) => entry.type === 'file' && (entry.changed >= since || isChunked(entry));
}

/** Undefined if the file is gone or out of reach. */
export function statusNow({ source }: DiskEntry): fs.Stats | undefined {
  try {
    return fs.lstatSync(forDisk(source));
  } catch {
    return undefined;
  }
}

/** Whether the content that was read may be a part of something unfinished, or may no longer fit its database. */
export function wasWrittenSince(entry: DiskEntry, isDatabase: boolean): boolean {
  const now = statusNow(entry);
  // A file that was removed, or replaced by a rename, was finished when it was read.
  if (now?.ino !== entry.inode) return isDatabase;
  if (now.size === entry.size && now.mtimeMs === entry.modified) return false;
  return !(now.size > entry.size && LOG_NAME.test(entry.path));
}

/** Any start of a log is worth having. A log is known by its name, or by being text. */
export function isLog({ path, source }: DiskEntry): boolean {
  if (LOG_NAME.test(path)) return true;
  let file: number | undefined;
  try {
    file = fs.openSync(forDisk(source), READ_FLAGS);
    const start = Buffer.alloc(8 * KiB);
    return !start.subarray(0, fs.readSync(file, start)).includes(0);
  } catch {
    return false;
  } finally {
    if (file !== undefined) fs.closeSync(file);
  }
}

export function stillBeingWritten(path: Path): Problem {
  return { path, kind: 'unsteady', reason: 'it was still being written' };
}

/** The last look before a snapshot is published, when it is too late to read a file again. */
export function findGrown(entries: readonly DiskEntry[]): Problem[] {
  const grown = entries.filter((entry) => {
    const now = statusNow(entry);
    return now?.ino === entry.inode && now.size > entry.size && !isLog(entry);
  });
  return grown.map(({ path }) => stillBeingWritten(path));
}
