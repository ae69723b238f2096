import { VioError } from '../../base/errors';
import { Refs } from '../../history/refs';
import { deleteTag, listTags, setTag } from '../../operations/snapshots/tag';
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
  async run({ flags, words: [name, ref], terminal, project }) {
    if (flags.delete && (name === undefined || ref !== undefined)) {
      throw new VioError('usage', '-d takes one name.', { hint: 'Usage: vio tag -d NAME' });
    }
    const refs = await Refs.open(await project(), flags);
    if (name === undefined) {
      const tags = await listTags(refs);
      return terminal.result(tags, () => tags.map((tag) => `${escaped(tag.name)}\t${briefId(tag.id)}`));
    }
    const tag = flags.delete
      ? await deleteTag(refs, name)
      : await setTag(refs, name, ref ?? 'latest', flags.force ?? false);
    await terminal.outcome(tag, [
      flags.delete ? `Deleted the tag ${name} of ${briefId(tag.id)}` : `Tagged ${briefId(tag.id)} as ${name}`,
    ]);
  },
});
