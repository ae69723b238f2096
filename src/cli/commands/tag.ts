import { VioError } from '../../base/errors';
import { tag, tags } from '../../index';
import { briefId } from '../../snapshot/id';
import { defineCommand } from '../command';
import { SCOPE } from '../flags';
import { escaped } from '../style';

export default defineCommand({
  usage: '[NAME [REF]] | -d NAME',
  summary: 'Name a snapshot, or list the names',
  flags: {
    delete: { type: 'switch', alias: 'd', help: 'Delete the tag' },
    force: { type: 'switch', alias: 'f', help: 'Move the tag if it exists' },
    ...SCOPE,
  },
  words: [0, 2],
  examples: [
    ['vio tag baseline', 'Name the latest snapshot'],
    ['vio tag --force best latest~2', 'Move a name'],
  ],
  async run({ flags, words: [name, ref], terminal, options }) {
    if (flags.delete && (name === undefined || ref !== undefined)) {
      throw new VioError('usage', '-d takes one name.', { hint: 'Usage: vio tag -d NAME' });
    }
    if (name === undefined) {
      const all = await tags(options);
      return terminal.result(all, () => all.map((one) => `${escaped(one.name)}\t${briefId(one.id)}`));
    }
    const result = await tag(name, ref, { ...options, ...flags });
    const id = briefId(result.id);
    await terminal.outcome(result, [flags.delete ? `Deleted the tag ${name} of ${id}` : `Tagged ${id} as ${name}`]);
  },
});
