import { Refs } from '../../history/refs';
import { readHistory } from '../../merge/trees';
import { defineCommand } from '../command';
import { SCOPE } from '../flags';

export default defineCommand({
  usage: 'REF REF',
  summary: 'Show the nearest common ancestor of two snapshots',
  flags: SCOPE,
  words: [2, 2],
  examples: [
    ['vio merge-base mine theirs', 'Several after criss-cross merges; none, and exit 1, if they are unrelated'],
  ],
  async run({ flags, words: [first, second], terminal, project }) {
    const refs = await Refs.open(await project(), flags);
    const bases = (await readHistory(refs.records)).mergeBases([await refs.id(first!)], [await refs.id(second!)]);
    await terminal.result(bases, () => bases);
    if (bases.length === 0) terminal.say('They have no common ancestor, so a merge starts from an empty base.');
    return bases.length > 0 ? 0 : 1;
  },
});
