import fc from 'fast-check';
import { addBase, subtract } from '../../src/codec/differences';
import { joinPlanes, splitPlanes, WIDTHS } from '../../src/codec/planes';
import { decodeSegments, encodeSegments } from '../../src/codec/segments';
import { decodeStackIndex, encodeStackIndex } from '../../src/store/catalog/stack-index';
import { weights } from '../support/checkpoints';
import { MiB, noise, rounds, SEED, seeded } from '../support/random';

const EDGES = [0, 1, 0x7f, 0x80, 0xfe, 0xff];
const integerAt = (bytes, at, width) =>
  BigInt(
    `0x${Buffer.from(bytes.subarray(at, at + width))
      .reverse()
      .toString('hex')}`,
  );

/** Each step's result is copied, since the next one writes over it. */
function thereAndBack(numbers, base, width) {
  const differences = Buffer.from(subtract(numbers, base, width));
  const planes = Buffer.concat(splitPlanes(differences, width));
  let filled = 0;
  const joined = joinPlanes(numbers.length, width, (plane) => {
    filled += planes.copy(plane, 0, filled);
  });
  return { differences, planes, back: Buffer.from(addBase(joined, base, width)) };
}

test.each(WIDTHS)('planes and differences of width %i are as documented, and give any bytes back', (width) => {
  const bytes = (length) =>
    fc.array(fc.oneof(fc.constantFrom(...EDGES), fc.nat(255)), { minLength: length, maxLength: length });
  const pairs = fc.nat(13).chain((count) => fc.tuple(bytes(count * width), bytes(count * width)));
  const property = fc.property(pairs, (pair) => {
    const [numbers, base] = pair.map((list) => Buffer.from(list));
    const { differences, planes, back } = thereAndBack(numbers, base, width);
    for (let at = 0; at < numbers.length; at += width) {
      const signed = BigInt.asIntN(8 * width, integerAt(numbers, at, width) - integerAt(base, at, width));
      expect(integerAt(differences, at, width)).toBe(signed < 0n ? -2n * signed - 1n : 2n * signed);
    }
    const count = numbers.length / width;
    expect([...planes]).toEqual([...planes].map((_, at) => differences[(at % count) * width + Math.floor(at / count)]));
    expect(back).toEqual(numbers);
  });
  fc.assert(property, { seed: SEED, numRuns: rounds(200) });
});

test.each(WIDTHS)('numbers of width %i that fill the largest chunk, or nearly, come back', (width) => {
  for (const length of [MiB, MiB - width]) {
    const numbers = noise(length, 1);
    expect(thereAndBack(numbers, noise(length, 2), width).back.equals(numbers)).toBe(true);
  }
});

test('damaged segments fail as damaged or give other bytes, and never crash', () => {
  const base = weights(2000, 0);
  const chunk = Buffer.concat([noise(13), weights(2000, 1), noise(5)]);
  const room = Buffer.alloc(MiB);
  const { length, usesBase } = encodeSegments(chunk, [{ start: 13, length: 8000, baseStart: 0 }], base, room);
  const decoded = Buffer.alloc(chunk.length);
  decodeSegments(room.subarray(0, length), base, decoded);
  expect([usesBase, decoded.equals(chunk)]).toEqual([true, true]);

  const { below } = seeded(1);
  const kinds = new Set();
  for (let round = 0; round < rounds(500); round++) {
    const stored = Buffer.from(room.subarray(0, round % 5 === 0 ? below(length) : length));
    if (stored.length > 0) stored[below(round % 2 ? Math.min(64, stored.length) : stored.length)] = below(256);
    try {
      decodeSegments(stored, base, decoded);
    } catch (error) {
      kinds.add(error.kind);
    }
  }
  expect([...kinds]).toEqual(['damaged']);
});

describe("a stack's index", () => {
  const row = (base, size = 1000) => ({ hash: '0'.repeat(64), length: 500, size, crc: 0, base });
  const decode = (rows) => decodeStackIndex(encodeStackIndex(rows));

  test('gives back its bases', () => {
    expect(decode([row(), row(), row({ first: 1, end: 2 })]).frames[2]).toMatchObject({
      offset: 1000,
      base: { first: 1, end: 2 },
    });
  });

  test.each(
    Object.entries({
      'a difference from a difference': [row(), row({ first: 0, end: 1 }), row({ first: 1, end: 2 })],
      'a difference from itself': [row({ first: 0, end: 1 })],
      'a base that is too large': [...Array(5).fill(row(undefined, MiB)), row({ first: 0, end: 5 })],
      'a chunk that is too large': [row(undefined, MiB + 1)],
    }),
  )('is refused with %s', (_, rows) => {
    expect(() => decode(rows)).toThrow('malformed');
  });
});
