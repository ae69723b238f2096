import type { Hash } from '../../base/hash';
import type { Place, Tarball } from './catalog';
import type { Sort } from './row-table';
import { PAGE } from './tarball-index';

/** Every chunk and page that an index lists. */
export function* rowsOf({ rows }: Tarball): Generator<{ sort: Sort; hash: Hash; row: number }> {
  for (let row = 0; row < rows.count; row++) {
    yield { sort: rows.frame(row) === PAGE ? 'page' : 'chunk', hash: rows.hash(row), row };
  }
}

/** About how many bytes a chunk or page takes up in the store. Chunks that share a frame share its stored length. */
export function storedSize({ tarball: { rows, frames }, row }: Place): number {
  const frame = frames[rows.frame(row)];
  return frame ? (rows.length(row) * frame.length) / frame.size : rows.length(row);
}

/**
 * Returns a function that tells about how much the store shrinks when nothing needs a chunk any more. For the base of a
 * stack that is less than it takes up: another checkpoint becomes the base, and only that one's differences go.
 */
export function savingsIn(tarball: Tarball): (row: number) => number {
  const isBase = new Uint8Array(tarball.frames.length);
  const differences = { length: 0, size: 0 };
  for (const { base, length, size } of tarball.frames) {
    if (!base) continue;
    isBase.fill(1, base.first, base.end);
    differences.length += length;
    differences.size += size;
  }
  return (row) => {
    const stored = storedSize({ tarball, row });
    if (!isBase[tarball.rows.frame(row)]) return stored;
    return Math.min(stored, (tarball.rows.length(row) * differences.length) / differences.size);
  };
}
