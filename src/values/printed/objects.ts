import type { Value } from '../../snapshot/snapshot';
import { flatten, type Leaf } from '../flatten';
import { printedNumberOf, typedValue } from '../numbers';
import { isBookkeeping, isQuality } from '../vocabulary';
import { splitNamed } from './keys';
import type { Pair } from './pairs';

// The lookbehinds let a pattern start only where a word or a string does. Otherwise a long word takes quadratic time.
const DOUBLE_QUOTED = String.raw`(?<!\\)"(?:[^"\\]|\\.)*"`;
const SINGLE_QUOTED = String.raw`(?<!\\)'((?:[^'\\]|\\.)*)'`;
const CALL = String.raw`(?<![\w.])[\w.]*\([^()]*\)`;
const LIST = String.raw`\[[^[\]]*\]`;
const PYTHON_TOKEN = new RegExp(String.raw`${DOUBLE_QUOTED}|${SINGLE_QUOTED}|${CALL}|-?\b[A-Za-z]+\b`, 'g');
const KEYWORD_ARGUMENT = new RegExp(String.raw`\b(\w+)=(?:${SINGLE_QUOTED}|(${LIST}|${CALL}|[^,]*))`, 'g');
const OBJECT_START = /\{\s*['"]/;
const NAMESPACE_START = /\bNamespace\(/;
const CONSTANTS = new Map(Object.entries({ True: 'true', False: 'false', None: 'null', null: 'null' }));

/** The numbers of a JSON object or a Python dict in a line. Undefined if it has none that can be parsed. */
export function objectIn(line: string): Pair[] | undefined {
  const start = line.search(OBJECT_START);
  const leaves = start < 0 ? undefined : leavesOf(line.slice(start, line.lastIndexOf('}') + 1));
  if (!leaves) return undefined;
  const split = splitAmong(leaves);
  return leaves.flatMap(({ key, value }): Pair[] => {
    const number = printedNumberOf(value);
    const isClock = isBookkeeping(key) && !/runtime|step/.test(key);
    if (number === undefined || isClock) return [];
    return [[split && isQuality(key) && !key.includes(split) ? `${split}_${key}` : key, number]];
  });
}

function leavesOf(dict: string): Leaf[] | undefined {
  const asJson = (token: string, singleQuoted: string | undefined) =>
    token.startsWith('"') ? token : (CONSTANTS.get(token) ?? JSON.stringify(singleQuoted ?? token));
  try {
    return flatten(JSON.parse(dict.replace(PYTHON_TOKEN, asJson)), false, () => {});
  } catch {
    return undefined;
  }
}

/** The split that an entry such as `"phase": "val"` names. */
function splitAmong(leaves: Leaf[]): string | undefined {
  const leaf = leaves.find(({ key }) => /^(split|phase|mode|stage)$/i.test(key));
  return leaf && splitNamed(String(leaf.value));
}

/** The settings in what `print(args)` shows of argparse's result. Undefined for any other line. */
export function namespaceIn(line: string): [string, Value][] | undefined {
  const start = line.search(NAMESPACE_START);
  if (start < 0 || !line.trimEnd().endsWith(')')) return undefined;
  const body = line.slice(line.indexOf('(', start) + 1, line.lastIndexOf(')'));
  return [...body.matchAll(KEYWORD_ARGUMENT)].map(([, name, quoted, bare]) => {
    if (quoted !== undefined) return [name!, quoted];
    return [name!, bare === 'None' ? null : typedValue(bare!)];
  });
}
