import type { Value } from '../../snapshot/snapshot';
import { flatten } from '../flatten';
import { printedNumberOf, typedValue } from '../numbers';
import { isBookkeeping } from '../vocabulary';
import type { Pair } from './pairs';

const PYTHON_TOKEN = /"(?:[^"\\]|\\.)*"|'((?:[^'\\]|\\.)*)'|[\w.]+\([^()]*\)|-?\b[A-Za-z]+\b/g;
const CONSTANTS = new Map(Object.entries({ True: 'true', False: 'false', None: 'null', null: 'null' }));

/** The numbers of a JSON object or a Python dict in a line. Undefined if it has none that can be parsed. */
export function objectIn(line: string): Pair[] | undefined {
  const start = line.search(/\{\s*['"]/);
  if (start < 0) return undefined;
  const json = line
    .slice(start, line.lastIndexOf('}') + 1)
    .replace(PYTHON_TOKEN, (token, quoted) =>
      token.startsWith('"') ? token : (CONSTANTS.get(token) ?? JSON.stringify(quoted ?? token)),
    );
  try {
    return flatten(JSON.parse(json), false, () => {}).flatMap(({ key, value }): Pair[] => {
      const number = printedNumberOf(value);
      return number === undefined || (isBookkeeping(key) && !/runtime|step/.test(key)) ? [] : [[key, number]];
    });
  } catch {
    return undefined;
  }
}

/** The settings in what `print(args)` shows of argparse's result. Undefined for any other line. */
export function namespaceIn(line: string): [string, Value][] | undefined {
  const body = /\bNamespace\((.*)\)\s*$/.exec(line)?.[1];
  if (body === undefined) return undefined;
  const settings = body.matchAll(/(\w+)=(?:'((?:[^'\\]|\\.)*)'|(\[[^\]]*\]|[\w.]*\([^)]*\)|[^,]*))/g);
  return [...settings].map(([, name, quoted, bare]) => [name!, quoted ?? (bare === 'None' ? null : typedValue(bare!))]);
}
