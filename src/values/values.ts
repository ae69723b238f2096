import { mapConcurrently } from '../base/concurrency';
import type { Content } from '../base/content';
import { isKind } from '../base/errors';
import { addToGroup } from '../base/groups';
import { KiB } from '../base/limits';
import { clip, formatBytes } from '../base/text';
import type { Value } from '../snapshot/snapshot';
import type { Leaf } from './flatten';
import { baseName, causeOf, extensionOf, FORMATS, formatOf } from './formats';
import { isSecret } from './secrets';

type Role = 'metrics' | 'params';
type Warn = (message: string) => void;

// Each applies to metrics and to parameters separately.
const MAX_FILES = 100;
const MAX_KEYS = 1000;
const MAX_BYTES = 128 * KiB;

const MAX_TEXT_LENGTH = 500;
const MAX_FILE_WARNINGS = 5;
const DEFAULT_NAME = /(?:(metrics)|params|config)\./iy;

/** What a file is read as by its name alone. */
export function roleOf(path: string): Role | undefined {
  DEFAULT_NAME.lastIndex = path.lastIndexOf('/') + 1;
  const match = DEFAULT_NAME.exec(path);
  if (!match || !formatOf(path)) return undefined;
  return match[1] ? 'metrics' : 'params';
}

/** Reads the values for a record. Whatever is wrong with a file is a warning. The order of `files` does not matter. */
export async function readValues(
  files: { role: Role; content: Content }[],
  warn: Warn,
): Promise<{ metrics: Record<string, Value>; params: Record<string, Value> }> {
  const contents = (wanted: Role) => files.filter(({ role }) => role === wanted).map(({ content }) => content);
  return {
    metrics: await readRole(contents('metrics'), 'metrics', warn),
    params: await readRole(contents('params'), 'parameters', warn),
  };
}

async function readRole(contents: Content[], noun: 'metrics' | 'parameters', warn: Warn) {
  if (contents.length === 0) return {};
  const { readLeaves } = await import('./read-file');
  const ordered = inPrecedence(contents);
  if (ordered.length > MAX_FILES) {
    warn(`${ordered.length} files hold ${noun}; only the ${MAX_FILES} nearest the top were read.`);
  }
  const files = await mapConcurrently(ordered.slice(0, MAX_FILES), 4, async (content) => {
    const { path } = content;
    const problems = new Set<string>();
    const note = (problem: string) => problems.add(`${path}: ${problem}.`);
    const leaves = await readLeaves(content, noun === 'metrics', note).catch((error) => {
      if (isKind(error, 'interrupted')) throw error;
      problems.add(`No ${noun} were read from ${path}: ${causeOf(error)}.`);
      return [];
    });
    // One more than fits is enough to set off the warning.
    return { path, problems, leaves: shallowest(leaves, MAX_KEYS + 1).flatMap(recordable) };
  });
  const problems = files.flatMap((file) => [...file.problems]);
  for (const problem of problems.slice(0, MAX_FILE_WARNINGS)) warn(problem);
  if (problems.length > MAX_FILE_WARNINGS)
    warn(`${problems.length - MAX_FILE_WARNINGS} more problems with ${noun} are not shown.`);

  const leaves = qualify(files);
  const kept = withinBudget(leaves);
  if (kept.length < leaves.length) {
    const limits = `${MAX_KEYS} keys or ${formatBytes(MAX_BYTES)}`;
    warn(`The ${noun} are over the limit of ${limits}; the ${kept.length} nearest the top were kept.`);
  }
  return Object.fromEntries(kept.map(({ key, value }) => [key, value]));
}

function inPrecedence(contents: Content[]): Content[] {
  const extensions = [...FORMATS.keys()];
  return [...new Map(contents.map((content) => [content.path, content])).values()]
    .map((content) => {
      const { path } = content;
      const name = isMainFile(path) ? Number(/^config/i.test(baseName(path))) : 2;
      return { content, rank: path.split('/').length * 1000 + name * 100 + extensions.indexOf(extensionOf(path)) };
    })
    .sort((a, b) => a.rank - b.rank || (a.content.path < b.content.path ? -1 : 1))
    .map(({ content }) => content);
}

function isMainFile(path: string): boolean {
  return /^(metrics|params|config)\.[^.]+$/i.test(baseName(path));
}

function recordable(leaf: Leaf): Leaf[] {
  const { key, value } = leaf;
  if (typeof value !== 'string' || value.length <= MAX_TEXT_LENGTH) return isSecret(key, value) ? [] : [leaf];
  // Looking past the cut catches a secret that it would split.
  if (isSecret(key, value.slice(0, 2 * MAX_TEXT_LENGTH))) return [];
  return [{ ...leaf, value: clip(value, MAX_TEXT_LENGTH) }];
}

/**
 * A key is `FOLDER/KEY`. Where files share one, the first main file such as `metrics.json` keeps it, and the others'
 * become `FOLDER/FILE:KEY`.
 */
function qualify(files: { path: string; leaves: Leaf[] }[]): Leaf[] {
  const folderOf = (path: string) => path.slice(0, path.lastIndexOf('/') + 1);
  const holders = new Map<string, string[]>();
  for (const { path, leaves } of files) {
    for (const { key } of leaves) addToGroup(holders, folderOf(path) + key, path);
  }
  return files.flatMap(({ path, leaves }) =>
    leaves.map(({ key, value, depth }) => {
      const short = folderOf(path) + key;
      const paths = holders.get(short)!;
      const keepsShort = paths.length === 1 || paths.find(isMainFile) === path;
      return { key: keepsShort ? short : `${path}:${key}`, value, depth: depth + path.split('/').length };
    }),
  );
}

/** In their first order. */
function shallowest(leaves: Leaf[], amount: number): Leaf[] {
  if (leaves.length <= amount) return leaves;
  const kept = new Set(leaves.toSorted((a, b) => a.depth - b.depth).slice(0, amount));
  return leaves.filter((leaf) => kept.has(leaf));
}

function withinBudget(leaves: Leaf[]): Leaf[] {
  let bytes = 0;
  const fitting = leaves
    .toSorted((a, b) => a.depth - b.depth)
    .filter(({ key, value }) => {
      bytes += Buffer.byteLength(JSON.stringify([key, value]));
      return bytes <= MAX_BYTES;
    });
  return shallowest(leaves, Math.min(MAX_KEYS, fitting.length));
}
