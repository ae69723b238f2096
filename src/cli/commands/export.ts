import { isatty } from 'node:tty';
import { VioError } from '../../base/errors';
import { count } from '../../base/text';
import { Refs } from '../../history/refs';
import { exportBranch, exportFile, tarOf, withExported } from '../../operations/share/export';
import { outputFile } from '../../project/output-file';
import { countFiles } from '../../snapshot/entry';
import { defineCommand } from '../command';
import { SCOPE } from '../flags';

export default defineCommand({
  usage: 'REF [--code] -o FILE | REF --git-branch NAME',
  summary: 'Write a snapshot as a tarball or a git branch',
  flags: {
    output: { type: 'text', alias: 'o', help: 'A .tar, .tar.gz or .tar.zst file, or - for a tar on stdout' },
    code: { type: 'switch', help: 'Put the code that ran into the tarball too' },
    'git-branch': { type: 'text', help: 'A new branch with the code, its uncommitted changes and the files' },
    ...SCOPE,
  },
  words: [1, 1],
  examples: [
    ['vio export best -o /tmp/best.tar.gz', 'For someone without vio'],
    ['vio export best --code -o /tmp/paper.tar.gz', 'With the tracked files as they were'],
    ['vio export best --git-branch paper-results', 'Your worktree, index and HEAD stay as they are'],
  ],
  async run({ flags, words: [ref], terminal, project }) {
    const { output, gitBranch: branch } = flags;
    if (!output === !branch)
      throw new VioError('usage', 'Where is it to go?', { hint: 'Give either -o FILE or --git-branch NAME.' });
    if (output === '-' && (terminal.json || isatty(1))) {
      throw new VioError('usage', 'A tar can go neither to a terminal nor into JSON.', {
        hint: 'Pipe it, or name a file.',
      });
    }
    const opened = await project();
    const refs = await Refs.open(opened, flags);
    const record = await refs.record(ref!);
    if (branch) {
      const commit = await exportBranch(opened, refs.store, record, branch);
      return terminal.outcome({ id: record.id, branch, commit }, [
        `Created the git branch ${branch} at ${commit.slice(0, 7)}`,
      ]);
    }
    await withExported(opened, refs.store, record, flags, async (entries) => {
      if (output !== '-') {
        await exportFile(refs.store, entries, await outputFile(opened, output!));
        const line = `Wrote ${output}: ${count(countFiles(entries), 'file')}`;
        return terminal.outcome({ id: record.id, file: output }, [line]);
      }
      for await (const piece of tarOf(refs.store, entries)) {
        await terminal.write(piece);
        if (terminal.isClosed) return;
      }
    });
  },
});
