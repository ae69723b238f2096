import { HASH_BYTES, type Hash } from '../base/hash';
import type { Path } from '../base/paths';
import type { Entry } from './entry';
import { FIXED_BYTES } from './page';

/**
 * The entry of a file in a manifest. It reads its mode, time and hash from the page when asked, since that stays in memory
 * anyway. That halves what a million entries take.
 */
export class ListedFile implements Entry {
  constructor(
    readonly path: Path,
    readonly size: number,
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

  get hash(): Hash {
    // It follows the size, whose last byte is the first one below 128.
    let last = this.at + FIXED_BYTES;
    while (this.page[last]! >= 128) last++;
    return this.page.toString('hex', last + 1, last + 1 + HASH_BYTES);
  }

  get target(): Path {
    return '';
  }
}
