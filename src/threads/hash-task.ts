import fs from 'node:fs';
import { type Hash, sha256 } from '../base/hash';
import { forDisk, type Path } from '../base/paths';
import type { Slab } from './slabs';

/** Never follows a link, and never hangs on a FIFO that took a file's place. */
export const READ_FLAGS = fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK;

export interface SmallFiles {
  /** One for each file, for `hashIn`. */
  hashes: string;
  /** The numbers of the files that cannot be read or have another size by now. Their hashes mean nothing. */
  failed: number[];
}

/** Reads files into the slab, end to end. Their paths have a NUL between them. */
export function readSmallFiles({ slab, paths, sizes }: { slab: Slab; paths: string; sizes: number[] }): SmallFiles {
  const bytes = Buffer.from(slab);
  const sources = paths.split('\0');
  const failed: number[] = [];
  let end = 0;
  const hashes = sizes.map((size, number) => {
    const start = end;
    end += size;
    if (!readWhole(sources[number]!, bytes, start, size)) failed.push(number);
    return sha256(new Uint8Array(slab, start, size));
  });
  return { hashes: hashes.join(''), failed };
}

function readWhole(source: Path, into: Buffer, start: number, size: number): boolean {
  let file: number | undefined;
  try {
    file = fs.openSync(forDisk(source), READ_FLAGS);
    return fs.readSync(file, into, start, size + 1, 0) === size;
  } catch {
    return false;
  } finally {
    if (file !== undefined) fs.closeSync(file);
  }
}

export function hashChunks({ slab, lengths }: { slab: Slab; lengths: number[] }): Hash[] {
  let end = 0;
  return lengths.map((length) => {
    end += length;
    return sha256(new Uint8Array(slab, end - length, length));
  });
}
