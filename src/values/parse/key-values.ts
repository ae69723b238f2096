import type { Value } from '../../snapshot/snapshot';
import { numberOf, typedValue } from '../numbers';

/**
 * Reads INI and logs of `key=value`, `key: value` or `key 0.5`; a repeated key keeps its last value. The `ini` package
 * would cut `/data/run#3` short and take every line of prose for a key.
 */
export function parseKeyValues(text: string, note: (problem: string) => void): Record<string, Value> {
  const values = new Map<string, Value>();
  const unread: number[] = [];
  let section = '';
  let open: { key: string; indent: number } | undefined;
  for (const [position, raw] of text.split('\n').entries()) {
    const line = raw.trim();
    if (line === '' || /^([#;]|\/\/)/.test(line)) continue;
    const indent = raw.length - raw.trimStart().length;
    const header = /^\[([^\]]*)\]\s*(?:[#;].*)?$/.exec(line)?.[1]?.trim();
    const pairs = pairsOf(line.replace(/^export /, ''));
    if (header !== undefined) {
      section = header && `${header}.`;
      open = undefined;
    } else if (open && indent > open.indent && (pairs.length === 0 || /^\w+:\/\//.test(line))) {
      values.set(open.key, `${values.get(open.key)}\n${line}`.replace(/^\n/, '').slice(0, 10_000));
    } else if (pairs.length === 0) {
      unread.push(position + 1);
    } else {
      for (const [name, value] of pairs) values.set(section + name, settingOf(value));
      open = { key: section + pairs.at(-1)![0], indent };
    }
  }
  if (unread.length > 0 && values.size === 0) throw new Error('no line has the form key=value');
  if (unread.length > 0) {
    note(`line ${unread[0]}${unread.length > 1 ? ` and ${unread.length - 1} more` : ''} had no key=value to read`);
  }
  return Object.fromEntries(values);
}

function pairsOf(line: string): [name: string, value: string][] {
  const words = line.split(/[,;]?\s+/);
  const several = words.length > 1 && words.every((word) => /^[\w./@-]+=[^=]+$/.test(word));
  return (several ? words : [line]).flatMap((pair): [string, string][] => {
    const at = pair.search(/[=:]/);
    if (at > 0) return [[pair.slice(0, at).trim(), pair.slice(at + 1).trim()]];
    return words.length === 2 && numberOf(words[1]) !== undefined ? [[words[0]!, words[1]!]] : [];
  });
}

/** `#` and `;` open a comment only after a space that follows a number, a boolean or a closing quote. */
function settingOf(text: string): Value {
  const quoted = /^(?:"([^"]*)"|'([^']*)')(?:\s+[#;].*)?$/.exec(text);
  if (quoted) return quoted[1] ?? quoted[2]!;
  const word = /^(\S+)\s+[#;]/.exec(text)?.[1] ?? text;
  // `0,5` is a decimal comma, but `64,128` and `0,1,2` are lists.
  const value = typedValue(word.replace(/^(-?0),(?=\d{2,}$)/, '$1.'));
  return typeof value === 'string' && numberOf(value) === undefined ? text : value;
}
