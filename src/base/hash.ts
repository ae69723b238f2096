import { hash, randomBytes } from 'node:crypto';

/** SHA-256 in lower-case hex. */
export type Hash = string;
export const HASH_BYTES = 32;
export const HASH_WORDS = 8;

export function sha256(bytes: Uint8Array | string): Hash {
  return hash('sha256', bytes, 'hex');
}

/** One of several hashes that stand end to end. They take less memory that way than as a string each. */
export function hashIn(hashes: string, number: number): Hash {
  return hashes.slice(2 * HASH_BYTES * number, 2 * HASH_BYTES * (number + 1));
}

/** One of a hash's big-endian words. */
export function hashWord(hex: Hash, word: number): number {
  let value = 0;
  for (let at = 8 * word; at < 8 * word + 8; at++) {
    const digit = hex.charCodeAt(at);
    value = (value << 4) | ((digit & 15) + 9 * (digit >> 6));
  }
  return value;
}

export function uniqueName(): string {
  return randomBytes(6).toString('hex');
}
