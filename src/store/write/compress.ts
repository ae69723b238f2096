import { TAR_END_BYTES, tarPadding } from '../../codec/tar-header';
import { newEntry } from '../../snapshot/entry';
import { briefId } from '../../snapshot/id';
import type { Packed } from '../../threads/pack-task';
import { flatten } from '../../threads/pieces';
import { runTask } from '../../threads/pool';
import { giveSlab, type Slab, takeSlab } from '../../threads/slabs';
import { ownerOf } from '../keys';
import type { Placed } from './layout';

export const NOTICE_NAME = 'VIO-INCOMPLETE.txt';

/** A stretch of a tarball, as zstd frames that lie end to end in the slab. */
export interface Compressed extends Packed {
  slab: Slab;
  /** For each piece, its row in the index, or -1. */
  rows: number[];
}

/** Takes over the slab `from`. */
export async function compress(from: Slab, { pieces, rows }: Placed): Promise<Compressed> {
  if (pieces.length === 0) return { slab: from, rows, frames: [], places: new Uint32Array() };
  const to = takeSlab();
  const packed = await runTask('packFrames', { from, to, flat: flatten(pieces) });
  giveSlab(from);
  return { ...packed, slab: to, rows };
}

/** The zeros at which `tar` stops reading. */
export function compressEnd(): Promise<Compressed> {
  const end = { member: undefined, start: 0, length: 0, padding: TAR_END_BYTES, hidden: false };
  return compress(takeSlab(), { pieces: [end], rows: [-1] });
}

/** A member that tells someone who unpacks the tarball by hand that it is not the whole snapshot. */
export function compressNotice(tarballName: string): Promise<Compressed> {
  const id = briefId(ownerOf(tarballName)!);
  const slab = takeSlab();
  const size = Buffer.from(slab).write(
    `This tarball may lack files of the snapshot ${id}: vio stores content only once.\n` +
      `For a tarball with all of them, run: vio export '${id}' -o snapshot.tar.zst\n`,
  );
  const member = newEntry(NOTICE_NAME, 'file', { size, mtime: Date.now() });
  return compress(slab, {
    pieces: [{ member, start: 0, length: size, padding: tarPadding(size), hidden: false }],
    rows: [-1],
  });
}
