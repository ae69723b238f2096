import type { Content } from '../base/content';
import { MiB } from '../base/limits';
import { formatBytes } from '../base/text';
import type { Value } from '../snapshot/snapshot';
import { flatten, type Leaf } from './flatten';
import { baseName, extensionOf, type Format, formatOf } from './formats';
import { numberOf, typedValue } from './numbers';
import { cellReader } from './parse/cells';
import { isMapping, parseJson, parseJsonLines, parseToml, parseYaml } from './parse/documents';
import { readExcerpts } from './parse/excerpts';
import { parseKeyValues } from './parse/key-values';
import { parseTable, type Table } from './parse/table';

type Note = (problem: string) => void;

/** A series over its limit is read at both ends. Any other file over its limit is refused. */
const MAX_BYTES: Record<Format, number> = { json: 4 * MiB, yaml: MiB, toml: MiB, ini: MiB, jsonl: MiB, csv: MiB };

/** The values of one file; of a series, the last under each key. Throws the cause if there is nothing to read. */
export async function readLeaves(content: Content, histories: boolean, note: Note): Promise<Leaf[]> {
  const format = await detectFormat(content);
  if (content.size > MAX_BYTES[format] && format !== 'csv' && format !== 'jsonl') {
    throw new Error(`it is ${formatBytes(content.size)}, over the limit of ${formatBytes(MAX_BYTES[format])}`);
  }
  const excerpts = await readExcerpts(content, MAX_BYTES[format], 2, note);
  const text = excerpts.join('');
  if (text.trim() === '') throw new Error('it is empty');
  if (text.includes('\0')) throw new Error('it is not text');
  const isLoneNumber = numberOf(text.trim()) !== undefined;
  const tree = isLoneNumber ? typedValue(text.trim()) : await parse(format, text, excerpts[1], note);
  if (tree === null) return [];
  if (isMapping(tree)) return flatten(tree, histories, note);
  if (Array.isArray(tree) && tree.every(isMapping)) return lastValues(tree, histories, note);
  if (typeof tree === 'string' && !isLoneNumber) throw new Error('it has no keys');
  return flatten({ [baseName(content.path).replace(/(?<=.)\.[^.]*$/, '')]: tree }, histories, note);
}

/** By the extension, or for `.txt`, `.log` and unknown ones by the first lines. */
async function detectFormat(content: Content): Promise<Format> {
  const named = formatOf(content.path);
  if (named && extensionOf(content.path) !== 'txt') return named;
  const opening = (await content.read(0, Math.min(content.size, 1 << 16))).toString('latin1');
  const lines = opening
    .replaceAll('\0', '')
    .replace(/^[\xef\xbb\xbf\xfe\xff]+/, '')
    .split(/[\r\n]+/)
    .map((line) => line.trim())
    .filter((line) => line !== '' && !/^[#;]/.test(line));
  const [first = '', second = ''] = lines;
  if (/^\{.*\}$/s.test(first) && second.startsWith('{')) return 'jsonl';
  if (/^(\{|\[\s*(\{|$))/.test(first)) return 'json';
  const isHeader = !/[=:[]/.test(first) && !/[=:]\s/.test(second) && !second.includes('=');
  return isHeader && (/[,;]/.test(first) || (/\s/.test(first) && /^[-\d]/.test(second))) ? 'csv' : 'ini';
}

/** `tail` is the end of the text if its middle is missing. Only that end can be trusted for last values. */
async function parse(format: Format, text: string, tail: string | undefined, note: Note): Promise<unknown> {
  switch (format) {
    case 'json':
      // Scripts that append to metrics.json write JSON Lines.
      return parseJson(text).catch((error) =>
        /^\{.*\}[ \t]*\n+\{/.test(text) ? parseJsonLines(text, note) : Promise.reject(error),
      );
    case 'jsonl':
      return text.startsWith('[') && !tail ? parseJson(text) : parseJsonLines(tail ?? text, note);
    case 'yaml':
      return parseYaml(text);
    case 'toml':
      return parseToml(text);
    case 'ini':
      return parseKeyValues(text, note);
    case 'csv': {
      const table = await parseTable(text, note);
      const rows = tail === undefined ? table.rows : table.rows.slice(-tail.trim().split('\n').length);
      return tableValues({ ...table, rows }, note);
    }
  }
}

function tableValues(table: Table, note: Note): Record<string, Value> {
  const read = cellReader(table, note);
  const { columns, rows, hasHeader } = table;
  const at = hasHeader ? columns.findIndex((name) => /^(value|val|score|result|0|x)$/i.test(name)) : columns.length - 1;
  const isNamed = !hasHeader || /^(metrics?|name|key|param(eter)?s?|measure|setting|column 1)$/i.test(columns[0]!);
  if (columns.length === 2 && at === 1 && isNamed && rows.every(([name]) => numberOf(name) === undefined)) {
    return Object.fromEntries(rows.map(([name, cell]) => [name, read(cell!) ?? null]));
  }
  if (!hasHeader) throw new Error('it has no header row that names the columns');
  if (rows.length === 0) throw new Error('it has no complete row below the header');
  const last = columns.map((name, column) => [name, read(rows.findLast((row) => row[column])?.[column] ?? '')]);
  return Object.fromEntries(last.filter(([name, value]) => value !== undefined && !/^column \d+$/.test(`${name}`)));
}

/** Loggers write training and validation values on separate rows, so each key has its own last row. */
function lastValues(rows: Record<string, unknown>[], histories: boolean, note: Note): Leaf[] {
  const last = new Map<string, Leaf>();
  for (const row of rows) for (const leaf of flatten(row, histories, note)) last.set(leaf.key, leaf);
  return [...last.values()];
}
