import fs from 'node:fs';
import type { Content } from '../base/content';
import { cannot } from '../base/errors';
import type { Identity, Status } from '../base/file-attributes';
import { type Hash, hashIn } from '../base/hash';
import { lstatIfThere } from '../base/local-files';
import { forDisk, type Path, toText } from '../base/paths';
import { copyEntry, EMPTY_HASH, type Entry } from '../snapshot/entry';
import { ScannedFile } from './scanned-file';

/** An entry as seen on disk. A file's hash is empty until it has been read, or found in the stat cache. */
export declare abstract class DiskEntry extends Entry implements Identity {
  /** Absolute. */
  get source(): Path;
  /** How many hard links the file has. */
  get links(): number;
  get modified(): number;
  get changed(): number;
  get inode(): number;
}

export function isDiskEntry(entry: Entry): entry is DiskEntry {
  return 'source' in entry;
}

const { S_IFMT, S_IFREG, S_IFDIR, S_IFLNK } = fs.constants;

/** Undefined for a socket, a FIFO or a device. */
export function diskEntryOf(path: Path, source: Path, stats: Status): DiskEntry | undefined {
  const format = stats.mode & S_IFMT;
  const type = format === S_IFREG ? 'file' : format === S_IFDIR ? 'dir' : format === S_IFLNK ? 'symlink' : undefined;
  if (!type) return undefined;
  return {
    path,
    type,
    mode: type === 'symlink' ? 0o777 : stats.mode & 0o7777,
    mtime: Math.floor(stats.mtimeMs),
    // Rounding changes no value. It lets V8 keep these in the object, and not in a box each.
    size: type === 'file' ? Math.floor(stats.size) : 0,
    hash: type === 'file' && stats.size === 0 ? EMPTY_HASH : '',
    target: type === 'symlink' ? fs.readlinkSync(forDisk(source), 'latin1') : '',
    source,
    links: Math.floor(stats.nlink),
    modified: stats.mtimeMs,
    changed: stats.ctimeMs,
    inode: Math.floor(stats.ino),
  };
}

export function withHash(entry: DiskEntry, hash: Hash): DiskEntry {
  return withHashIn(entry, hash, 0);
}

/** With the hash of that number among `hashes`. */
export function withHashIn(entry: DiskEntry, hashes: string, number: number): DiskEntry {
  if (entry instanceof ScannedFile) return entry.withHashIn(hashes, number);
  return copyEntry(entry, { hash: hashIn(hashes, number) });
}

/** The entry for what is at `source` now. Undefined if nothing is there, or a special file. */
export function look(path: Path, source: Path): DiskEntry | undefined {
  const stats = lstatIfThere(source);
  return stats && diskEntryOf(path, source, stats);
}

export function diskContent({ path: own, source, size }: DiskEntry, path = toText(own)): Content {
  const read = async (offset: number, length: number) => {
    let file: number | undefined;
    try {
      file = fs.openSync(forDisk(source), fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
      const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, size - offset)));
      return bytes.subarray(0, fs.readSync(file, bytes, 0, bytes.length, offset));
    } catch (error) {
      throw cannot(`read ${path}`, error);
    } finally {
      if (file !== undefined) fs.closeSync(file);
    }
  };
  return { path, size, read };
}
