import type { Hash } from '../../base/hash';
import { MiB } from '../../base/limits';
import { tarOverhead } from '../../codec/tar-header';
import type { Entry } from '../../snapshot/entry';
import type { Slab } from '../../threads/slabs';

/** A whole entry, or one chunk of a large file. */
export interface Part {
  entry: Entry;
  /** In the batch's slab. */
  start: number;
  length: number;
  hash: Hash;
  /** In the file. */
  position: number;
  /** On the last part of a large file: its list of chunks. Absent if the file did not hold still while it was read. */
  list?: Buffer;
}

/** Content in memory, from the disk or from a store, in path order. Its consumer gives the slab back. */
export interface Batch {
  slab: Slab;
  parts: Part[];
  /** If a large file starts here: hashes of some or all of its later chunks. */
  probes?: Hash[];
  /** Its files changed, and this tarball may have them already. Of two members with one name, `tar` keeps the later. */
  isRepeat?: boolean;
}

export function bytesIn({ parts }: Batch): number {
  return parts.reduce((sum, part) => sum + part.length, 0);
}

export function isLast({ entry, position, length }: Part): boolean {
  return position + length === entry.size;
}

/**
 * Puts neighbouring small entries together, up to `mostBytes` with their tar headers, so that a batch comes to whole
 * frames. An entry that `isAlone` makes a group by itself.
 */
export function* groupEntries<T extends Entry>(
  entries: Iterable<T>,
  isAlone: (entry: T) => boolean,
  mostBytes = 3 * MiB,
): Generator<T[]> {
  let group: T[] = [];
  let bytes = 0;
  for (const entry of entries) {
    const weight = isAlone(entry) ? Number.POSITIVE_INFINITY : entry.size + tarOverhead(entry);
    if (group.length > 0 && bytes + weight > mostBytes) {
      yield group;
      group = [];
      bytes = 0;
    }
    group.push(entry);
    bytes += weight;
  }
  if (group.length > 0) yield group;
}
