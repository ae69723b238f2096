import { VioError } from '../../base/errors';
import { count } from '../../base/text';
import { report } from '../../operations/snapshots/report';
import { defineCommand, MANY } from '../command';
import { FILTERS } from '../flags';

export default defineCommand({
  usage: '[REF...] [--where EXPR] [--group-by KEYS] -o FILE.html',
  summary: 'Write one HTML page that compares runs',
  flags: {
    output: { type: 'text', alias: 'o', help: 'The file to write' },
    title: { type: 'text', help: "The page's title" },
    'group-by': { type: 'list', help: 'Draw a mean curve and a band for each combination of these keys' },
    ...FILTERS,
  },
  words: [0, MANY],
  examples: [
    ["vio report --where 'loss<0.1' -o /tmp/sweep.html", 'A page that needs no network'],
    ['vio report --group-by lr,width -o /tmp/study.html', 'Each setting, averaged over its seeds'],
  ],
  async run({ flags, words, terminal, project }) {
    const { output } = flags;
    if (!output || !/\.html?$/i.test(output))
      throw new VioError('usage', 'The page needs a file whose name ends in .html.', { hint: 'Add -o FILE.html.' });
    const runs = await report(await project(), words, { ...flags, output });
    await terminal.outcome({ file: output, runs }, [`Wrote ${output}: ${count(runs, 'run')}`]);
  },
});
