import { importSource } from '../../operations/share/import';
import { defineCommand } from '../command';
import { LABELS, labelsOf, VALUE_FILES } from '../flags';
import { reportOmissions, savedLine } from '../reports';

export default defineCommand({
  usage: 'SOURCE [--commit REV] [-m MSG]',
  summary: 'Take in a folder, a tarball, or a store of the original vio',
  flags: {
    commit: { type: 'text', help: 'The git revision that it belongs to; HEAD by default' },
    ...LABELS,
    ...VALUE_FILES,
  },
  words: [1, 1],
  examples: [
    ['vio import ~/old-results.tar.gz --commit v1.0', 'Results from before vio'],
    ['vio import .snapshots', 'With their ids, messages and metadata'],
  ],
  async run({ flags, words: [source], terminal, project }) {
    const results = await importSource(await project(), source!, { ...flags, ...labelsOf(flags) });
    const snapshots = results.map(({ snapshot }) => snapshot);
    await terminal.outcome(
      snapshots,
      results.length > 0 ? results.map(savedLine) : ['There is nothing new to import.'],
    );
    return Math.max(0, ...results.map((result) => reportOmissions(terminal, result)));
  },
});
