import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { contentOf } from '../../src/base/content';
import { compareContent } from '../../src/compare/content';

/** A file that a real program wrote. make.py and make-parquet.js in its folder say what is in it. */
export function fixture(name) {
  return readFileSync(join(__dirname, '../fixtures/compare', name));
}

/** Each side is a fixture's name, a `Content`, or undefined. */
export function compare(before, after, tolerance = {}) {
  const open = (side) => (typeof side === 'string' ? contentOf(side, fixture(side)) : side);
  return compareContent(open(before), open(after), { rtol: 0, atol: 0, ...tolerance });
}

export async function linesOf(before, after, tolerance = {}) {
  return (await compare(before, after, tolerance)).lines;
}
