import { causeOf } from '../formats';
import { isShortHash } from '../numbers';

// These parsers return plain objects, arrays and scalars. An integer may be a bigint, so that no digit is lost.

export function isMapping(tree: unknown): tree is Record<string, unknown> {
  return typeof tree === 'object' && tree !== null && !Array.isArray(tree) && !(tree instanceof Date);
}

/** Strings and comments are matched only so that numbers inside them are not. */
const TOKEN =
  /"[^"\\]*(?:\\.[^"\\]*)*"?|'[^'\\]*(?:\\.[^'\\]*)*'?|\/\/[^\n]*|\/\*.*?(?:\*\/|$)|-?Infinity|NaN|-?\d[\d.eE+-]*/gs;
const MARK = '\uE000vio-number:';

/** Also reads `NaN` and `Infinity` as Python writes them, comments and trailing commas. */
export async function parseJson(text: string): Promise<unknown> {
  try {
    return /NaN|Infinity|[^\d.]\d{16}|^\d{16}/.test(text) ? parseMarked(text) : JSON.parse(text);
  } catch {
    const { default: json5 } = await import('json5');
    // json5 prints a warning for these two characters.
    return json5.parse(markNumbers(text).replaceAll('\u2028', '\\u2028').replaceAll('\u2029', '\\u2029'), revive);
  }
}

function parseMarked(text: string): unknown {
  return JSON.parse(markNumbers(text), revive);
}

/** Turns the numbers that JSON.parse would refuse or round into strings that `revive` knows. */
function markNumbers(text: string): string {
  const special = /^(NaN|-?Infinity|-?[1-9]\d{15,400})$/;
  return text.replace(TOKEN, (token, at) =>
    special.test(token) && /^[\s:,[]?$/.test(text[at - 1] ?? '') ? `"${MARK}${token}"` : token,
  );
}

function revive(_: string, value: unknown): unknown {
  if (typeof value !== 'string' || !value.startsWith(MARK)) return value;
  const token = value.slice(MARK.length);
  return /\d/.test(token) ? BigInt(token) : Number(token);
}

/** The objects of a JSON Lines text. Other lines are passed over with a note, unless there is no object at all. */
export async function parseJsonLines(
  text: string,
  note: (problem: string) => void,
): Promise<Record<string, unknown>[]> {
  const lines = text.split('\n').filter((line) => line.trim() !== '');
  const rows: Record<string, unknown>[] = [];
  const causes = new Map<number, string>();
  for (const [position, line] of lines.entries()) {
    try {
      const row = line.trimStart().startsWith('{') ? await parseJson(line) : undefined;
      if (isMapping(row)) rows.push(row);
      else causes.set(position, 'a line is not a JSON object');
    } catch (error) {
      causes.set(position, causeOf(error));
    }
    if (causes.size > 1000) throw new Error('over 1000 lines are not JSON objects');
  }
  if (rows.length === 0 && causes.size > 0) throw new Error(causes.get(0));
  if (causes.delete(lines.length - 1)) note('the last line is cut off or is not JSON, and was not read');
  if (causes.size > 0) note(`lines that are not JSON objects were not read (${causes.size})`);
  return rows;
}

/** Several documents become a list. Tags such as `!!python/tuple` are dropped, and nothing is ever run. */
export async function parseYaml(text: string): Promise<unknown> {
  const { parseAllDocuments, visit } = await import('yaml');
  const options = { intAsBigInt: true, merge: true, uniqueKeys: false, resolveKnownTags: false };
  const documents = parseAllDocuments(text, { ...options, logLevel: 'silent' }).map((document) => {
    if (document.errors[0]) throw document.errors[0];
    visit(document, {
      Scalar(_, node) {
        if (node.type === 'PLAIN' && isShortHash(node.source ?? '')) node.value = node.source;
      },
    });
    return document.toJS({ maxAliasCount: 1000 });
  });
  const filled = documents.filter((document) => document !== null);
  return filled.length > 1 ? filled : (filled[0] ?? null);
}

export async function parseToml(text: string): Promise<unknown> {
  const { parse, TomlError } = await import('smol-toml');
  try {
    return parse(text, { integersAsBigInt: 'asNeeded' });
  } catch (error) {
    throw error instanceof TomlError ? new Error(`${causeOf(error)} at line ${error.line}`) : error;
  }
}
