import type { Content } from '../base/content';
import { MiB } from '../base/limits';
import { clip, count, decodeText } from '../base/text';
import { unifiedHunks } from './hunks';
import { andMore, type ContentDiff, sizeChange } from './result';
import { isClose, isExact, type Tolerance } from './tolerance';

const MAX_BYTES = 8 * MiB;
export const MAX_LINES_SHOWN = 2000;
const MAX_LINE_LENGTH = 1000;
const BLOCK = 4 * MiB;
/** A number in a line of text. Digits inside a name, a hash or a version do not match. */
const NUMBER = /((?<![\w.])-?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d+)?)/;

/** Like git, takes a zero byte near the start for a sign of binary data. Unlike git, it accepts UTF-16 with a BOM. */
export async function isText(content: Content | undefined): Promise<boolean> {
  if (!content) return true;
  const head = await content.read(0, Math.min(content.size, 8000));
  const isUtf16 = head.length >= 2 && [0xfffe, 0xfeff].includes(head.readUInt16BE());
  return isUtf16 ? !decodeText(head).includes('\0') : !head.includes(0);
}

export async function compareText(
  before: Content | undefined,
  after: Content | undefined,
  tolerance: Tolerance,
): Promise<ContentDiff> {
  if (Math.max(before?.size ?? 0, after?.size ?? 0) > MAX_BYTES) return summariseLarge(before, after);
  const [a, b] = [await readLines(before), await readLines(after)];
  if (haveEqualLines(a, b)) {
    const line = before && after ? 'Only the line ends or the encoding differ.' : 'The file is empty.';
    return { format: 'text', same: false, lines: [line] };
  }
  return compareLines(a, b, tolerance);
}

/** A unified diff. A line counts as unchanged if its numbers are within the tolerance of the old line in its place. */
export async function compareLines(before: string[], after: string[], tolerance: Tolerance): Promise<ContentDiff> {
  const withoutNoise = isExact(tolerance)
    ? after
    : after.map((line, at) => (linesAreClose(before[at], line, tolerance) ? before[at]! : line));
  if (haveEqualLines(before, withoutNoise)) return { format: 'text', same: true, lines: [] };
  const hunks = await unifiedHunks(before, withoutNoise, MAX_LINES_SHOWN);
  if (!hunks) return summariseUnlike(before, withoutNoise);
  const { lines, total, added, removed } = hunks;
  const shown = [...lines.map((line) => clip(line, MAX_LINE_LENGTH)), ...andMore(total, lines.length, 'lines')];
  return { format: 'text', same: false, lines: shown, details: { added, removed } };
}

/** Each line keeps its newline, so that a last line without one is a difference. */
export function splitLines(text: string): string[] {
  return text.match(/[^\n]*\n|[^\n]+/g) ?? [];
}

async function readLines(content: Content | undefined): Promise<string[]> {
  return content ? splitLines(decodeText(await content.read(0, content.size))) : [];
}

function haveEqualLines(a: string[], b: string[]): boolean {
  return a.length === b.length && a.every((line, at) => line === b[at]);
}

function linesAreClose(before: string | undefined, after: string, tolerance: Tolerance): boolean {
  if (before === undefined) return false;
  if (before === after) return true;
  // Splitting on a capturing pattern puts the numbers at the odd positions.
  const [a, b] = [before.split(NUMBER), after.split(NUMBER)];
  const isNoise = (part: string, at: number) =>
    at % 2 === 1 && Number.isFinite(Number(part)) && isClose(Number(part), Number(b[at]), tolerance);
  return a.length === b.length && a.every((part, at) => part === b[at] || isNoise(part, at));
}

function summariseUnlike(a: string[], b: string[]): ContentDiff {
  let at = 0;
  while (a[at] === b[at]) at++;
  const lines = [
    `Too different for a line diff: ${count(a.length, 'line')} -> ${count(b.length, 'line')}. The first change:`,
    `@@ -${at + 1} +${at + 1} @@`,
    `-${clip(a[at]!.trimEnd(), MAX_LINE_LENGTH)}`,
    `+${clip(b[at]!.trimEnd(), MAX_LINE_LENGTH)}`,
  ];
  const details = { beforeLines: a.length, afterLines: b.length, firstChangedLine: at + 1 };
  return { format: 'text', same: false, lines, details };
}

async function summariseLarge(before: Content | undefined, after: Content | undefined): Promise<ContentDiff> {
  const lines = [`Too large for a line diff: ${sizeChange(before?.size, after?.size)}.`];
  const firstChangedLine = before && after ? await findEarlyChange(before, after) : undefined;
  if (firstChangedLine) lines.push(`The first change is on line ${firstChangedLine}.`);
  const details = { beforeBytes: before?.size, afterBytes: after?.size, firstChangedLine };
  return { format: 'text', same: false, lines, details };
}

/** The number of the first changed line. Only the first few blocks are searched, so that a summary never costs a long download. */
async function findEarlyChange(before: Content, after: Content): Promise<number | undefined> {
  let line = 1;
  for (let offset = 0; offset <= Math.min(before.size, after.size, 3 * BLOCK); offset += BLOCK) {
    const read = (content: Content) => content.read(offset, Math.min(BLOCK, content.size - offset));
    const [a, b] = await Promise.all([read(before), read(after)]);
    for (let at = 0; at < Math.max(a.length, b.length); at++) {
      if (a[at] !== b[at]) return line;
      if (a[at] === 0x0a) line++;
    }
  }
  return undefined;
}
