import { type Hash, hashWord } from '../../base/hash';
import { readCache, writeCache } from '../../base/local-files';
import type { Rows } from './tarball-index';

const NAME_BITS = 24;
const NAME_MASK = (1 << NAME_BITS) - 1;

/**
 * A local cache of which index to open for a hash, so that a long history is not read for each commit. A suggestion
 * is always checked against that index. An item is 64 bits: the first 40 of a hash, then the number of a name.
 */
export class Locator {
  private names: string[] = [];
  private words: Uint32Array = new Uint32Array();
  private added: Uint32Array[] = [];

  constructor(private readonly file: string | undefined) {
    const bytes = readCache(file);
    if (!bytes) return;
    const namesStart = 8 + 4 * bytes.readUInt32LE();
    this.words = new Uint32Array(bytes.buffer, bytes.byteOffset + 8, bytes.readUInt32LE());
    this.names = bytes.toString('latin1', namesStart).split('\n');
  }

  covered(): Set<string> {
    return new Set(this.names);
  }

  /** Has no effect until `settle`. */
  add(name: string, rows: Rows): void {
    const number = this.names.push(name) - 1;
    const words = new Uint32Array(2 * rows.count);
    for (let row = 0; row < rows.count; row++) {
      words[2 * row] = (rows.word(row, 1) & ~NAME_MASK) | number;
      words[2 * row + 1] = rows.word(row, 0);
    }
    this.added.push(words);
  }

  /** Takes in what was added, forgets the names that `exists` turns down, and saves the cache. */
  settle(exists: (name: string) => boolean): void {
    const kept: string[] = [];
    const numbers = this.names.map((name) => (exists(name) ? kept.push(name) - 1 : -1));
    const all = [this.words, ...this.added.splice(0)];
    const words = new Uint32Array(all.reduce((sum, part) => sum + part.length, 0));
    let end = 0;
    for (const part of all) {
      for (let at = 0; at < part.length; at += 2) {
        const number = numbers[part[at]! & NAME_MASK]!;
        if (number < 0) continue;
        words[end++] = (part[at]! & ~NAME_MASK) | number;
        words[end++] = part[at + 1]!;
      }
    }
    new BigUint64Array(words.buffer, 0, end / 2).sort();
    this.names = kept;
    this.words = words.subarray(0, end);
    const head = new Uint8Array(Uint32Array.of(end, 0).buffer);
    writeCache(this.file, [head, new Uint8Array(words.buffer, 0, 4 * end), Buffer.from(kept.join('\n'), 'latin1')]);
  }

  suggest(hash: Hash): string[] {
    const { words } = this;
    if (words.length === 0) return [];
    const first = hashWord(hash, 0) >>> 0;
    let low = 0;
    for (let high = words.length / 2; low < high; ) {
      const middle = (low + high) >>> 1;
      if (words[2 * middle + 1]! < first) low = middle + 1;
      else high = middle;
    }
    const names: string[] = [];
    for (let at = 2 * low; words[at + 1] === first; at += 2) {
      const fits = words[at]! >>> NAME_BITS === hashWord(hash, 1) >>> NAME_BITS;
      if (fits) names.push(this.names[words[at]! & NAME_MASK]!);
    }
    return names;
  }
}
