import type { Value } from '../snapshot/snapshot';
import { numberOf, storedNumber } from './numbers';
import { isMapping } from './parse/documents';

export interface Leaf {
  key: string;
  value: Value;
  depth: number;
}

const SHORT_LIST = 16;
const MAX_DEPTH = 32;
const MAX_KEY_LENGTH = 300;
const MAX_LEAVES = 50_000;

/**
 * The scalars of a parsed document under unique dotted keys. A list of scalars is one value, as JSON text. With
 * `histories`, a list of numbers and a long list of objects also or instead give their last item, as `KEY.last`.
 */
export function flatten(tree: Record<string, unknown>, histories: boolean, note: (problem: string) => void): Leaf[] {
  const leaves = new Map<string, Leaf>();
  const problems = new Set<string>();
  let visits = 0;
  const add = (name: string, value: Value, depth: number) => {
    let key = name;
    for (let copy = 2; leaves.has(key); copy++) key = `${name}#${copy}`;
    leaves.set(key, { key, value, depth });
  };
  const visit = (key: string, node: unknown, depth: number): unknown => {
    if (depth > MAX_DEPTH || key.length > MAX_KEY_LENGTH) return problems.add('keys that are too long or too deep');
    // Counting visits also ends a YAML alias that contains itself.
    if (depth > 0 && ++visits > MAX_LEAVES) return problems.add(`nested values past the first ${MAX_LEAVES}`);
    if (isScalar(node)) return add(key, scalarOf(node), depth);
    if (Array.isArray(node)) {
      const isLong = node.length > SHORT_LIST;
      const isHistory = histories && (isLong ? isMapping(node.at(-1)) || isNumbers(node) : isNumbers(node));
      if (isHistory) visit(`${key}.last`, node.at(-1), depth + 1);
      if (isHistory && isLong) return;
      if (node.every(isScalar)) return add(key, JSON.stringify(node.map(scalarOf)), depth);
    }
    for (const [name, child] of Object.entries(node as object)) visit(`${key}.${name}`, child, depth + 1);
  };
  for (const [name, child] of Object.entries(tree)) visit(name, child, 0);
  for (const problem of problems) note(`${problem} were not read`);
  return [...leaves.values()];
}

export function isScalar(node: unknown): boolean {
  return !isMapping(node) && !Array.isArray(node);
}

function isNumbers(list: unknown[]): boolean {
  return list.length > 0 && list.every((item) => isScalar(item) && numberOf(scalarOf(item)) !== undefined);
}

export function scalarOf(node: unknown): Value {
  if (typeof node === 'number' || typeof node === 'bigint') return storedNumber(node);
  if (node instanceof Date) return node.toISOString();
  return typeof node === 'string' || typeof node === 'boolean' ? node : null;
}
