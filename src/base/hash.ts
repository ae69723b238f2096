import { hash, randomBytes } from 'node:crypto';

/** SHA-256 in lower-case hex. */
export type Hash = string;
export const HASH_BYTES = 32;
export const HASH_WORDS = 8;

export function sha256(bytes: Uint8Array | string): Hash {
  return hash('sha256', bytes, 'hex');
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
