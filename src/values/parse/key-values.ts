import type { Value } from '../../snapshot/snapshot';
import { numberOf, typedValue } from '../numbers';
import { pairsIn } from '../printed/pairs';
import { NotValuesError } from '../reading';

/**
 * Reads INI and logs of `key=value`, `key: value` or `key 0.5`, and returns the pairs of each line.
 * The `ini` package would cut `/data/run#3` short and take every line of prose for a key.
 */
export function parseKeyValues(text: string, note: (problem: string) => void): Map<string, Value>[] {
  const lines: Map<string, Value>[] = [];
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
      const values = lines.at(-1)!;
      values.set(open.key, `${values.get(open.key)}\n${line}`.replace(/^\n/, '').slice(0, 10_000));
    } else if (pairs.length === 0) {
      unread.push(position + 1);
    } else {
      lines.push(new Map(pairs.map(([name, value]) => [section + name, settingOf(value)])));
      open = { key: section + pairs.at(-1)![0], indent };
    }
  }
  if (unread.length > 0 && lines.length === 0) throw new NotValuesError('no line has the form key=value');
  if (unread.length > 0) {
    note(`line ${unread[0]}${unread.length > 1 ? ` and ${unread.length - 1} more` : ''} had no key=value to read`);
  }
  return lines;
}

function pairsOf(line: string): [name: string, value: string][] {
  const words = line.split(/[,;]?\s+/);
  const several = words.length > 1 && words.every((word) => /^[\w./@-]+=[^=]+$/.test(word));
  // A line as a program prints it, such as `Epoch 2, loss: 0.3, acc: 0.8`. A single pair is a setting, with its key as typed.
  const printed = several || /^[^=:\s]+\s*[=:]\s*[^-+.\d\s]/.test(line) ? [] : pairsIn(line.replace(/\s[#;].*/, ''));
  if (printed.length > 1) return printed.map(([name, value]) => [name, String(value)]);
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
