import { createCipheriv } from 'node:crypto';

export const MiB = 1 << 20;

/** `npm run test:long` raises the rounds of every seeded test, and moves the seed. */
export const SEED = Number(process.env.VIO_TEST_SEED ?? 1);
export const rounds = (quick) => quick * Number(process.env.VIO_TEST_ROUNDS ?? 1);

/** Incompressible bytes, the same for the same seed. */
export function noise(size, seed = 0) {
  const key = Buffer.alloc(16);
  key.writeUInt32LE(seed);
  return createCipheriv('aes-128-ctr', key, Buffer.alloc(16)).update(Buffer.alloc(size));
}

export function seeded(seed) {
  const stream = createCipheriv('aes-128-ctr', noise(16, seed + SEED * 1000), Buffer.alloc(16));
  const below = (limit) => stream.update(Buffer.alloc(4)).readUInt32LE() % limit;
  return { below, pick: (items) => items[below(items.length)] };
}
