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
