import fs from 'node:fs';
import { type Hash, sha256 } from '../base/hash';
import { forDisk } from '../base/paths';
import type { Slab } from './slabs';

/** Never follows a link, and never hangs on a FIFO that took a file's place. */
export const READ_FLAGS = fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK;

/**
 * Reads files into the slab, end to end. Their paths have a NUL between them. The hash is empty for one that cannot be
 * read or has another size by now.
 */
export function readSmallFiles({ slab, paths, sizes }: { slab: Slab; paths: string; sizes: number[] }): Hash[] {
  const bytes = Buffer.from(slab);
  const sources = paths.split('\0');
  let end = 0;
  return sizes.map((size, position) => {
    const start = end;
    end += size;
    let file: number | undefined;
    try {
      file = fs.openSync(forDisk(sources[position]!), READ_FLAGS);
      return fs.readSync(file, bytes, start, size + 1, 0) === size ? sha256(new Uint8Array(slab, start, size)) : '';
    } catch {
      return '';
    } finally {
      if (file !== undefined) fs.closeSync(file);
    }
  });
}

export function hashChunks({ slab, lengths }: { slab: Slab; lengths: number[] }): Hash[] {
  let end = 0;
  return lengths.map((length) => {
    end += length;
    return sha256(new Uint8Array(slab, end - length, length));
  });
}
