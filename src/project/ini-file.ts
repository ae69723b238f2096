import { readFileSync } from 'node:fs';
import { parse, unsafe } from 'ini';
import { cannot, isAbsent, VioError } from '../base/errors';
import { decodeText } from '../base/text';

const SECTION = /^\[([^\]]*)\]\s*(?:[#;].*)?$/;
const SETTING = /^([^=:#;]+?)\s*[=:](.*)$/;
const QUOTED = /^\s*(".*?"|'.*?')(?:\s+[#;].*)?$/;
const TRAILING_COMMENT = /\s[#;].*/;

/**
 * The values of an ini file by `section.key`, in lower case. A key may be repeated, so each has a list. A `#` or `;`
 * after whitespace starts a comment, except in quotes and in the values of keys for which `isVerbatim` is true.
 */
export function readIni(path: string, isVerbatim: (key: string) => boolean): Map<string, string[]> {
  const settings: Record<string, string[]> = parse(quoteSettings(path, readText(path) ?? ''));
  const values = new Map<string, string[]>();
  for (const [paddedKey, texts] of Object.entries(settings)) {
    const key = paddedKey.slice(1);
    values.set(
      key,
      texts.map((text) => cleanValue(text, isVerbatim(key))),
    );
  }
  return values;
}

/** Undefined if there is no such file. */
export function readText(path: string): string | undefined {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    if (isAbsent(error)) return undefined;
    throw cannot(`read ${path}`, error);
  }
}

/**
 * `ini` cuts a key or a value at any `#` or `;`, keeps only the last of a repeated key, and skips what it cannot read.
 * So each line is checked here, and handed to it as `" section.key[]" = " value"`. The spaces in front keep `ini` from
 * giving a meaning to `__proto__`, `true` or `null`.
 */
function quoteSettings(path: string, text: string): string {
  const quoted: string[] = [];
  let prefix = '';
  for (const [position, untrimmed] of text.split(/\r\n?|\n/).entries()) {
    const line = untrimmed.trim();
    if (line === '' || /^[#;]/.test(line)) continue;
    const section = SECTION.exec(line)?.[1];
    if (section !== undefined) {
      prefix = `${section.trim().replaceAll('.', ' ')}.`;
      continue;
    }
    const [, key, value] = SETTING.exec(line) ?? [];
    if (key === undefined) {
      throw new VioError('failed', `${path}, line ${position + 1}: cannot read ${JSON.stringify(line.slice(0, 60))}.`, {
        hint: 'Write it as `key = value`, or start it with # to make it a comment.',
      });
    }
    // An equals sign can only come from the section's name, where it would end the key for `ini`.
    const name = (prefix + key.replace(/\[\]$/, '')).toLowerCase().replace(/[=\u2028\u2029]/g, ' ');
    quoted.push(`${JSON.stringify(` ${name}[]`)} = ${JSON.stringify(` ${value}`)}`);
  }
  return quoted.join('\n');
}

function cleanValue(padded: string, isVerbatim: boolean): string {
  const text = padded.slice(1);
  const quoted = QUOTED.exec(text)?.[1];
  if (quoted === undefined) return (isVerbatim ? text : text.replace(TRAILING_COMMENT, '')).trim();
  if (quoted.startsWith("'")) return quoted.slice(1, -1);
  // Double quotes take JSON's escapes. Where those are not valid, as in a Windows path, `ini` returns the text as it was.
  const unescaped = unsafe(quoted);
  return unescaped === quoted ? quoted.slice(1, -1) : unescaped;
}
