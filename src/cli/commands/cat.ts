import { VioError } from '../../base/errors';
import { cat } from '../../index';
import { defineCommand } from '../command';
import { SCOPE } from '../flags';

export default defineCommand({
  usage: 'REF PATH [--range A-B]',
  summary: 'Print a file of a snapshot',
  flags: {
    range: { type: 'text', help: 'Bytes A to B from 0, both included; A- for the rest; -N for the last N' },
    inputs: { type: 'switch', help: 'The file as a run found it' },
    outputs: { type: 'switch', help: 'The file only if the run wrote it' },
    ...SCOPE,
  },
  words: [2, 2],
  examples: [
    ['vio cat latest~1 metrics.json', 'Without a checkout'],
    ['vio cat latest model.ckpt --range 0-1023', 'Fetch only the first KiB'],
  ],
  async run({ flags, words: [ref, path], terminal, options }) {
    if (terminal.json) throw new VioError('usage', 'cat prints bytes, not JSON.', { hint: 'Drop --json.' });
    for await (const piece of cat(ref!, path!, { ...options, ...flags })) {
      await terminal.write(piece);
      if (terminal.isClosed) return;
    }
  },
});
