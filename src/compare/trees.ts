import { clip } from '../base/text';
import { scalarOf } from '../values/flatten';
import { causeOf } from '../values/formats';
import { isMapping, parseJson, parseYaml } from '../values/parse/documents';
import { andMore, type ContentDiff, MAX_LISTED, Malformed } from './result';
import { deltaOf, formatDelta, integersAreClose, isClose, type Tolerance } from './tolerance';
import type { ValueChange } from './values';

const MAX_DEPTH = 200;
const MAX_VISITS = 10_000_000;

/** Compares JSON or YAML by key. The order of keys, spacing, comments and the spelling of numbers are formatting. */
export async function compareTrees(
  format: 'json' | 'yaml',
  before: string,
  after: string,
  tolerance: Tolerance,
): Promise<ContentDiff> {
  const parse = (text: string) =>
    (format === 'json' ? parseJson(text) : parseYaml(text)).catch((error) => {
      throw new Malformed(causeOf(error));
    });
  const result = compareParsed(format, await parse(before), await parse(after), tolerance);
  // The parser drops tags, yet `!Adam` and `!SGD` are not the same.
  if (format === 'yaml' && result.same && tagsOf(before) !== tagsOf(after)) throw new Malformed('its tags differ');
  return result;
}

export function compareParsed(
  format: 'json' | 'yaml',
  before: unknown,
  after: unknown,
  tolerance: Tolerance,
): ContentDiff {
  const changes: ValueChange[] = [];
  const lines: string[] = [];
  let total = 0;
  walk(before, after, tolerance, (key, a, b) => {
    if (++total > MAX_LISTED) return;
    const delta = isNumber(a) && isNumber(b) ? deltaOf(scalarOf(a), scalarOf(b)) : undefined;
    changes.push({ key, before: detailOf(a), after: detailOf(b), delta });
    if (a === undefined) lines.push(`+ ${key}: ${preview(b)}`);
    else if (b === undefined) lines.push(`- ${key}: ${preview(a)}`);
    else lines.push(`  ${key}: ${preview(a)} -> ${preview(b)}${delta === undefined ? '' : ` (${formatDelta(delta)})`}`);
  });
  lines.push(...andMore(total, MAX_LISTED, 'keys'));
  return { format, same: total === 0, lines, details: { changed: total, changes } };
}

/** Every word of a YAML text that starts with `!`. */
function tagsOf(text: string): string {
  return (text.match(/(?<![^\s[{,])![^\s,\]}]+/g) ?? []).join(' ');
}

/** Calls `report` for each path at which the two trees differ. A side that lacks the path is undefined. */
function walk(
  before: unknown,
  after: unknown,
  tolerance: Tolerance,
  report: (key: string, a: unknown, b: unknown) => void,
) {
  let visits = 0;
  const visit = (key: string, a: unknown, b: unknown, depth: number) => {
    if (depth > MAX_DEPTH || ++visits > MAX_VISITS) throw new Malformed('it is nested too deeply');
    if (Array.isArray(a) && Array.isArray(b)) {
      for (let at = 0; at < Math.max(a.length, b.length); at++) visit(`${key}[${at}]`, a[at], b[at], depth + 1);
    } else if (isMapping(a) && isMapping(b)) {
      for (const name of new Set([...Object.keys(a), ...Object.keys(b)])) {
        visit(childKey(key, name), childOf(a, name), childOf(b, name), depth + 1);
      }
    } else if (!scalarsAreClose(a, b, tolerance)) report(clip(key) || '(top)', a, b);
  };
  visit('', before, after, 0);
}

/** `a.b`, or `a["b.c"]` for a name that could be mistaken for a path. */
function childKey(parent: string, name: string): string {
  if (!/^[^\s.[\]"]+$/.test(name)) return `${parent}[${JSON.stringify(name)}]`;
  return parent === '' ? name : `${parent}.${name}`;
}

function childOf(mapping: Record<string, unknown>, name: string): unknown {
  return Object.hasOwn(mapping, name) ? mapping[name] : undefined;
}

function isNumber(node: unknown): node is number | bigint {
  return typeof node === 'number' || typeof node === 'bigint';
}

function scalarsAreClose(a: unknown, b: unknown, tolerance: Tolerance): boolean {
  if (typeof a === 'bigint' && typeof b === 'bigint') return integersAreClose(a, b, tolerance);
  if (a instanceof Date && b instanceof Date) return a.getTime() === b.getTime();
  return isNumber(a) && isNumber(b) ? isClose(Number(a), Number(b), tolerance) : a === b;
}

function detailOf(node: unknown) {
  if (node === undefined) return undefined;
  if (isMapping(node) || Array.isArray(node)) return preview(node);
  return typeof node === 'string' ? clip(node, 1000) : scalarOf(node);
}

/** Shows a node on one short line, even if it is large or contains itself. */
function preview(node: unknown, depth = 0): string {
  if (isNumber(node)) return String(node);
  if (!isMapping(node) && !Array.isArray(node)) return clip(JSON.stringify(scalarOf(node)));
  const entries = depth < 2 ? Object.entries(node) : [];
  const items = entries
    .slice(0, 8)
    .map(([name, child]) => (isMapping(node) ? `${name}: ` : '') + preview(child, depth + 1));
  if (depth >= 2 || entries.length > 8) items.push('…');
  return clip(isMapping(node) ? `{${items.join(', ')}}` : `[${items.join(', ')}]`);
}
