import { HASH_BYTES, type Hash } from '../base/hash';
import type { Path } from '../base/paths';
import type { Entry } from './entry';
import { FIXED_BYTES } from './page';

/**
 * The entry of a file in a manifest. It reads its fields from the page when asked, since that stays in memory
 * anyway. That halves what a million entries take.
 */
export class ListedFile implements Entry {
  constructor(
    readonly path: Path,
    private readonly page: Buffer,
    /** Where its fields start, after its path. */
    private readonly at: number,
  ) {}

  get type(): 'file' {
    return 'file';
  }

  get mode(): number {
    return this.page.readUInt16LE(this.at + 1) & 0o7777;
  }

  get mtime(): number {
    return this.page.readIntLE(this.at + 3, 6);
  }

  /** Seven bits to a byte, the lowest first. */
  get size(): number {
    let size = 0;
    for (let at = this.endOfSize() - 1; at >= this.at + FIXED_BYTES; at--) size = 128 * size + (this.page[at]! & 127);
    return size;
  }

  get hash(): Hash {
    const start = this.endOfSize();
    return this.page.toString('hex', start, start + HASH_BYTES);
  }

  get target(): Path {
    return '';
  }

  toJSON() {
    const { path, type, mode, mtime, size, hash, target } = this;
    return { path, type, mode, mtime, size, hash, target };
  }

  private endOfSize(): number {
    let last = this.at + FIXED_BYTES;
    while (this.page[last]! >= 128) last++;
    return last + 1;
  }
}
