import { viewOf } from '../../base/bytes';
import { HASH_BYTES, HASH_WORDS, type Hash } from '../../base/hash';
import { PAGE, type Rows } from './tarball-index';

/** Pages and chunks are looked up apart, since a user's file may have the very bytes of a page. */
export const SORTS = ['page', 'chunk'] as const;
export type Sort = (typeof SORTS)[number];

export const NOWHERE = -1;

let lastHash: Hash = '';
const lastBytes = Buffer.alloc(HASH_BYTES);
const lastWords = viewOf(lastBytes);

/** Valid until the next call. A writer asks several tables for one hash in a row, and it is decoded once. */
function wordsOf(hash: Hash): DataView {
  if (hash !== lastHash) lastBytes.write(hash, 0, HASH_BYTES, 'hex');
  lastHash = hash;
  return lastWords;
}

/** An open-addressed hash table over the rows of several owners. A hash may be in it more than once. */
export class RowTable<Owner extends { rows: Rows }> {
  private readonly owners: Owner[] = [];
  /** Two numbers for each slot: the owner's position plus one (zero if the slot is empty), and the row. */
  private slots = new Uint32Array(2 * 256);
  private count = 0;
  private readonly waiting: Owner[] = [];

  /** The rows go in at the next lookup. After a commit's own index, there often is none. */
  addAll(owner: Owner): void {
    this.waiting.push(owner);
  }

  add(owner: Owner, row: number): void {
    if (this.owners[this.owners.length - 1] !== owner) this.owners.push(owner);
    this.reserve(1);
    this.insert(this.owners.length, row);
    this.count++;
  }

  /** The slot of a row with that hash, or NOWHERE. Given the slot that it returned before, it finds the next. */
  find(hash: Hash, sort: Sort, after = NOWHERE): number {
    if (this.waiting.length > 0) this.insertWaiting();
    const { slots } = this;
    const mask = slots.length - 1;
    if (hash.length !== 2 * HASH_BYTES) return NOWHERE;
    const sought = wordsOf(hash);
    const first = sought.getInt32(0);
    for (let slot = (after === NOWHERE ? first << 1 : after + 2) & mask; slots[slot]; slot = (slot + 2) & mask) {
      const { rows } = this.ownerAt(slot);
      const row = this.rowAt(slot);
      if (rows.word(row, 0) !== first) continue;
      let word = 1;
      while (word < HASH_WORDS && rows.word(row, word) === sought.getInt32(4 * word)) word++;
      if (word === HASH_WORDS && (rows.frame(row) === PAGE) === (sort === 'page')) return slot;
    }
    return NOWHERE;
  }

  /** A slot's number is valid only until the next row is added. */
  ownerAt(slot: number): Owner {
    return this.owners[this.slots[slot]! - 1]!;
  }

  rowAt(slot: number): number {
    return this.slots[slot + 1]!;
  }

  private insertWaiting(): void {
    this.reserve(this.waiting.reduce((sum, { rows }) => sum + rows.count, 0));
    for (const owner of this.waiting.splice(0)) {
      const ownerPlusOne = this.owners.push(owner);
      for (let row = 0; row < owner.rows.count; row++) this.insert(ownerPlusOne, row);
      this.count += owner.rows.count;
    }
  }

  private insert(ownerPlusOne: number, row: number): void {
    const { slots } = this;
    const mask = slots.length - 1;
    let slot = (this.owners[ownerPlusOne - 1]!.rows.word(row, 0) << 1) & mask;
    while (slots[slot]) slot = (slot + 2) & mask;
    slots[slot] = ownerPlusOne;
    slots[slot + 1] = row;
  }

  /** Makes room for that many more rows, so that the table stays at most half full. */
  reserve(more: number): void {
    const old = this.slots;
    const needed = 4 * (this.count + more);
    if (needed <= old.length) return;
    this.slots = new Uint32Array(2 ** Math.ceil(Math.log2(needed)));
    for (let slot = 0; slot < old.length; slot += 2) if (old[slot]) this.insert(old[slot]!, old[slot + 1]!);
  }
}
