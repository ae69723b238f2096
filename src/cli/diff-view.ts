import { toText } from '../base/paths';
import { count, formatBytes } from '../base/text';
import type { CodeDiff } from '../code/patch';
import { formatDelta } from '../compare/tolerance';
import type { DescribedChange } from '../history/changes';
import type { SetupChange, SetupChanges } from '../history/packages';
import type { RankedChange } from '../history/value-changes';
import type { Comparison } from '../operations/snapshots/diff';
import type { Change } from '../snapshot/diff';
import { abridged, escaped } from './style';
import type { Terminal } from './terminal';

const LETTERS = { added: 'A', removed: 'D', modified: 'M', renamed: 'R' };
const MOST_PATCH_LINES = 200;

const nameOf = ({ path }: { path: string }) => escaped(toText(path));

/** The earlier path, where a file has moved, or lies in another run's folder. */
function formerPath({ path, before }: Change): string | undefined {
  return before && before.path !== path ? toText(before.path) : undefined;
}

export function nameStatusLine(change: Change): string {
  const former = change.status === 'renamed' ? [nameOf(change.before!)] : [];
  return [LETTERS[change.status], ...former, nameOf(change)].join('\t');
}

export function statLines(changes: Change[]): string[] {
  const lines = changes.map((change) => {
    const { status, before, after } = change;
    const sizes = (status === 'renamed' ? [after] : [before, after]).flatMap((entry) =>
      entry ? formatBytes(entry.size) : [],
    );
    const former = formerPath(change);
    return `${status.padEnd(9)}${former ? `${escaped(former)} -> ` : ''}${nameOf(change)} (${sizes.join(' -> ')})`;
  });
  const counts = Object.keys(LETTERS).map((status) => [
    changes.filter((change) => change.status === status).length,
    status,
  ]);
  const summary = counts.filter(([amount]) => amount).map((pair) => pair.join(' '));
  return changes.length > 0 ? [...lines, `${count(changes.length, 'file')}: ${summary.join(', ')}`] : [];
}

/** What differs apart from the files. */
export function openingLines(terminal: Terminal, comparison: Comparison, withPatch: boolean): string[] {
  const section = (title: string, lines: string[]) =>
    lines.length > 0 ? [terminal.paint('bold', title), ...lines, ''] : [];
  return [
    ...section('Code', codeLines(terminal, comparison.code, withPatch)),
    ...section('Environment', environmentLines(comparison.environment)),
    ...section('Parameters', valueLines(comparison.params, false)),
    ...section('Metadata', valueLines(comparison.meta, false)),
    ...section('Metrics', valueLines(comparison.metrics, true)),
  ];
}

export function fileLines(terminal: Terminal, change: DescribedChange): string[] {
  const { before, after, content } = change;
  if (!content) return [terminal.paint('bold', `renamed ${nameOf(before!)} -> ${nameOf(after!)}`)];
  const header = [
    `--- ${before ? `a/${nameOf(before)}` : '/dev/null'}`,
    `+++ ${after ? `b/${nameOf(after)}` : '/dev/null'}`,
  ];
  return [
    ...header.map((line) => terminal.paint('bold', line)),
    ...content.lines.map((line) => coloured(terminal, line)),
  ];
}

function codeLines(
  terminal: Terminal,
  { before, after, commits, files, patch }: CodeDiff,
  withPatch: boolean,
): string[] {
  if (before.commit === after.commit && files.length === 0) return [];
  const describe = ({ commit, dirty }: CodeDiff['before']) =>
    `${commit.slice(0, 7)}${dirty ? ' with uncommitted changes' : ''}`;
  const hunks = (patch ?? '').split('\n').filter((line) => line !== '' && !/^(diff --git|index) /.test(line));
  const isShort = withPatch && patch && hunks.length <= MOST_PATCH_LINES;
  return [
    `  ${describe(before)} -> ${describe(after)}`,
    ...commits.map((line) => `  ${escaped(line)}`),
    ...(isShort
      ? hunks.map((line) => coloured(terminal, line))
      : abridged(files).map((file) => `  changed: ${escaped(file)}`)),
  ];
}

function environmentLines({ system, packages }: SetupChanges): string[] {
  const width = Math.min(32, Math.max(0, ...[...system, ...packages].map(({ key }) => key.length)));
  const lineOf = ({ key, before = '(none)', after = '(none)' }: SetupChange) =>
    `${key.padEnd(width)}  ${before} -> ${after}`;
  return [...system.map(lineOf), ...abridged(packages.map(lineOf))].map((line) => `  ${escaped(line)}`);
}

/** Long keys, and the extremes of a series whose last value is shown, are left to `--json`. */
function valueLines(all: RankedChange[], withDelta: boolean): string[] {
  const keys = new Set(all.map(({ key }) => key));
  const isExtreme = (key: string) => withDelta && /\.(min|max)$/.test(key) && keys.has(key.slice(0, -4));
  const changes = all.filter(({ key, isLong }) => !isLong && !isExtreme(key));
  const width = Math.min(32, Math.max(0, ...changes.map(({ key }) => key.length)));
  return changes.map(({ key, before = '(none)', after = '(none)', delta }) => {
    const change = withDelta && delta !== undefined ? `  (${formatDelta(delta)})` : '';
    return escaped(`  ${key.padEnd(width)}  ${before} -> ${after}${change}`);
  });
}

function coloured(terminal: Terminal, line: string): string {
  const colour = ({ '+': 'green', '-': 'red', '@': 'cyan' } as const)[line[0]!];
  const text = escaped(line, { keepTabs: true });
  return colour ? terminal.paint(colour, text) : text;
}
