import type { Hash } from '../base/hash';
import { PAGE, type Rows } from './tarball-index';

/** Pages and chunks are looked up apart, since a user's file may have the very bytes of a page. */
export type Sort = 'chunk' | 'page';

const key = Buffer.alloc(32);
const keyView = new DataView(key.buffer, key.byteOffset);

/** An open-addressed hash table over the rows of several owners. A hash may be in it more than once. */
export class RowTable<Owner extends { rows: Rows }> {
  private readonly owners: Owner[] = [];
  /** Pairs of owner plus one, and row. */
  private slots = new Uint32Array(2 * 256);
  private count = 0;

  addAll(owner: Owner): void {
    this.reserve(owner.rows.count);
    for (let row = 0; row < owner.rows.count; row++) this.add(owner, row);
  }

  add(owner: Owner, row: number): void {
    if (this.owners.at(-1) !== owner) this.owners.push(owner);
    this.reserve(1);
    this.insert(this.owners.length, row);
    this.count++;
  }

  /** Calls `accept` for each row of that hash until it returns true, and says whether it did. */
  find(hash: Hash, sort: Sort, accept: (owner: Owner, row: number) => boolean): boolean {
    if (this.count === 0) return false;
    key.write(hash, 'hex');
    const { slots } = this;
    const mask = slots.length - 1;
    for (let slot = (keyView.getInt32(0) << 1) & mask; slots[slot]; slot = (slot + 2) & mask) {
      const owner = this.owners[slots[slot]! - 1]!;
      const row = slots[slot + 1]!;
      let word = 0;
      while (word < 8 && owner.rows.word(row, word) === keyView.getInt32(4 * word)) word++;
      if (word === 8 && (owner.rows.frame(row) === PAGE) === (sort === 'page') && accept(owner, row)) return true;
    }
    return false;
  }

  private insert(ownerPlusOne: number, row: number): void {
    const { slots } = this;
    const mask = slots.length - 1;
    let slot = (this.owners[ownerPlusOne - 1]!.rows.word(row, 0) << 1) & mask;
    while (slots[slot]) slot = (slot + 2) & mask;
    slots[slot] = ownerPlusOne;
    slots[slot + 1] = row;
  }

  /** Keeps the table at most half full. */
  private reserve(more: number): void {
    const old = this.slots;
    const needed = 4 * (this.count + more);
    if (needed <= old.length) return;
    this.slots = new Uint32Array(2 ** Math.ceil(Math.log2(needed)));
    for (let slot = 0; slot < old.length; slot += 2) if (old[slot]) this.insert(old[slot]!, old[slot + 1]!);
  }
}
