import { hash, randomBytes } from 'node:crypto';

/** SHA-256 in lower-case hex. */
export type Hash = string;
export const HASH_BYTES = 32;

export function sha256(bytes: Uint8Array | string): Hash {
  return hash('sha256', bytes, 'hex');
}

export function uniqueName(): string {
  return randomBytes(6).toString('hex');
}
