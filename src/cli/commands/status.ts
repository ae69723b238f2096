import { count, formatBytes } from '../../base/text';
import { type Status, status } from '../../index';
import { briefId } from '../../snapshot/id';
import { defineCommand } from '../command';
import { FOLLOW, SCOPE } from '../flags';
import { problemLines, storeName, unsavedRunLines } from '../reports';
import { abridged, type Colour, escaped } from '../style';
import type { Terminal } from '../terminal';

export default defineCommand({
  usage: '',
  summary: 'Show what a commit would save',
  flags: { ...SCOPE, ...FOLLOW },
  words: [0, 0],
  examples: [['vio status --json', 'With every path, however many there are']],
  async run({ flags, terminal, options }) {
    const result = await status({ ...options, ...flags });
    await terminal.result(result, () => describe(terminal, result));
  },
});

function describe(terminal: Terminal, result: Status): string[] {
  const { current, added, changed, removed, onlyHere } = result;
  const section = (title: string, colour: Colour, lines: string[]) =>
    lines.length > 0
      ? [`${title}:`, ...abridged(lines, 50).map((line) => `  ${terminal.paint(colour, escaped(line))}`)]
      : [];
  const isSame = added.length + changed.length + removed.length === 0;
  const fresh = isSame ? 'nothing has changed' : `${formatBytes(result.changedBytes)} added or changed`;
  return [
    escaped(`${current ? `At ${briefId(current)}` : 'No current snapshot'}, with the store ${storeName(result.store)}`),
    ...section('Added', 'green', added),
    ...section('Changed', 'yellow', changed),
    ...section('Removed', 'red', removed),
    ...section(
      'Left out',
      'dim',
      result.leftOut.map(({ path, reason }) => `${path} (${reason})`),
    ),
    ...section('Unreadable', 'red', problemLines(result.unreadable)),
    `A commit would save ${count(result.files, 'file')}, ${formatBytes(result.bytes)}; ${fresh}.`,
    ...(result.dirty ? ['Uncommitted changes to tracked files would be saved with it.'] : []),
    ...unsavedRunLines(result.unsavedRuns),
    ...(onlyHere
      ? [
          `${count(onlyHere, 'snapshot')} exist${onlyHere === 1 ? 's' : ''} only in this clone. \`vio push STORE\` makes a copy.`,
        ]
      : []),
  ];
}
