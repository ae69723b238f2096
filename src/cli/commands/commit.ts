import { commit } from '../../index';
import { defineCommand, MANY } from '../command';
import { labelsOf, SAVING } from '../flags';
import { reportOmissions, savedLine } from '../reports';

export default defineCommand({
  usage: '[-m MSG] [--meta K=V]... [-- PATH...]',
  summary: 'Save the files that git does not track',
  flags: { ...SAVING, onto: { type: 'text', help: 'Replace PATHs in this REF, and carry the rest of it forward' } },
  words: [0, MANY],
  examples: [
    ['vio commit -m "baseline" --meta lr=0.01', 'Everything untracked, gitignored files too'],
    ['vio commit --follow outputs', 'Also what is behind the link outputs'],
    ['vio commit --onto latest -- labels.csv', 'Change one file of a snapshot without fetching the rest'],
  ],
  async run({ flags, words, terminal, options }) {
    const result = await commit({ ...options, ...flags, ...labelsOf(flags), paths: words });
    await terminal.outcome(result.snapshot, [savedLine(result)]);
    return reportOmissions(terminal, result);
  },
});
