import { serve } from '../../../backends/ssh/server';
import { VioError } from '../../base/errors';
import { defineCommand } from '../command';

export default defineCommand({
  usage: '--stdio PATH',
  summary: 'Be the far end of an ssh store',
  flags: { stdio: { type: 'switch', help: 'Talk over stdin and stdout' } },
  words: [1, 1],
  examples: [['vio serve --stdio /data/vio/my-project', 'What vio runs over ssh; also fit for a forced command']],
  async run({ flags, words: [path], interrupts }) {
    if (!flags.stdio)
      throw new VioError('usage', 'serve needs --stdio.', { hint: 'vio listens on no port; it is run by ssh.' });
    interrupts.signal.addEventListener('abort', () => process.stdin.destroy());
    await serve(path!, process.stdin, process.stdout);
  },
});
