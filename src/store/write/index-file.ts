import type { Backend } from '../../../backends/backend';
import { totalLength } from '../../base/bytes';
import { MiB } from '../../base/limits';
import type { Frame } from '../../threads/pack-task';
import type { Tarball } from '../catalog/catalog';
import { indexPieces, placeFrames } from '../catalog/tarball-index';
import { INDEX } from '../keys';
import type { Layout } from './layout';

/** A longer index is streamed, so that it is not in memory twice. That of a million files has 90 MiB. */
const LONGEST_JOINED = 16 * MiB;

/** Returns the tarball as a catalog knows it, and the size of the index. */
export async function putIndex(backend: Backend, name: string, frames: Frame[], { rows, pages }: Layout) {
  const placed = placeFrames(frames, rows, totalLength(pages));
  const pieces = indexPieces(frames, rows, pages);
  const size = totalLength(pieces);
  await backend.put(name + INDEX, size > LONGEST_JOINED ? inBlocks(pieces, MiB) : Buffer.concat(pieces));

  let joinedPages: Buffer | undefined;
  const tarball: Tarball = {
    name,
    ...placed,
    rows,
    // Most writers never read their pages back.
    get pages() {
      joinedPages ??= Buffer.concat(pages);
      return joinedPages;
    },
  };
  return { tarball, size };
}

/** The same bytes in blocks of one size, each of which is valid until the next is asked for. */
async function* inBlocks(pieces: Buffer[], blockBytes: number): AsyncGenerator<Buffer> {
  const block = Buffer.allocUnsafeSlow(blockBytes);
  let filled = 0;
  for (const piece of pieces) {
    for (let done = 0; done < piece.length; ) {
      const copied = piece.copy(block, filled, done);
      done += copied;
      filled += copied;
      if (filled < blockBytes) continue;
      yield block;
      filled = 0;
    }
  }
  if (filled > 0) yield block.subarray(0, filled);
}
