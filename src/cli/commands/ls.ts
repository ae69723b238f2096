import { toText } from '../../base/paths';
import { formatBytes } from '../../base/text';
import { chooseEntries, narrowed } from '../../history/browse';
import { Refs } from '../../history/refs';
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
  async run({ flags, words: [ref, ...paths], terminal, project }) {
    const refs = await Refs.open(await project(), flags);
    const attachment = flags.inputs ? 'inputs' : flags.outputs ? 'outputs' : undefined;
    const record = await refs.record(ref!);
    const names = narrowed(await project(), record, { ...flags, paths });
    const { entries } = await chooseEntries(await project(), refs.store, record, names, attachment);
    const listed = entries.map(({ path, type, size, mode, mtime, target }) => ({
      path: toText(path),
      type,
      size,
      mode,
      mtime,
      target: type === 'symlink' ? toText(target) : undefined,
    }));
    terminal.page();
    await terminal.result(listed, () =>
      listed.map(({ path, type, size, target }) => {
        const name = type === 'dir' ? `${path}/` : target ? `${path} -> ${target}` : path;
        return `${(type === 'file' ? formatBytes(size) : '').padStart(8)}  ${escaped(name)}`;
      }),
    );
  },
});
