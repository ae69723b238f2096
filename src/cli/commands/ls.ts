import { formatBytes } from '../../base/text';
import { ls } from '../../index';
import { defineCommand, MANY } from '../command';
import { SCOPE } from '../flags';
import { escaped } from '../style';

export default defineCommand({
  usage: 'REF [PATH]',
  summary: 'List the files of a snapshot',
  flags: {
    inputs: { type: 'switch', help: 'The files that a run started from' },
    outputs: { type: 'switch', help: 'The files that a run wrote' },
    ...SCOPE,
  },
  words: [1, MANY],
  examples: [["vio ls latest 'figures/*.png'", 'Some of them']],
  async run({ flags, words: [ref, ...paths], terminal, options }) {
    const listed = await ls(ref!, { ...options, ...flags, paths });
    terminal.page();
    await terminal.result(listed, () =>
      listed.map(({ path, type, size, target }) => {
        const name = type === 'dir' ? `${path}/` : target ? `${path} -> ${target}` : path;
        return `${(type === 'file' ? formatBytes(size) : '').padStart(8)}  ${escaped(name)}`;
      }),
    );
  },
});
