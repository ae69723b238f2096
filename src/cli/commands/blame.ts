import { VioError } from '../../base/errors';
import { type Blamed, blame } from '../../index';
import { briefId } from '../../snapshot/id';
import { ownNames } from '../../snapshot/snapshot';
import { defineCommand } from '../command';
import { fieldLines, fieldsOf } from '../show-view';
import { abridged, escaped } from '../style';

const ORIGINS: Record<Blamed['origin'], string> = {
  written: 'written by this run',
  doubtful: 'written during this run, but perhaps by another job',
  added: 'new in this snapshot',
  held: 'first seen here; no snapshot in the store made it',
};

export default defineCommand({
  usage: 'FILE',
  summary: 'Find the snapshots that produced a file',
  flags: {},
  words: [1, 1],
  examples: [['vio blame ~/paper/figure3.png', 'By content, whatever it is called and wherever it lies']],
  async run({ words: [file], terminal, options }) {
    const found = await blame(file!, options);
    terminal.page();
    await terminal.result(found, () => found.flatMap((snapshot) => ['', ...describe(snapshot)]).slice(1));
    if (found.length > 0) return;
    throw new VioError('missing', `No snapshot holds the content of ${file}.`, {
      hint: 'A file that was edited or converted is not found. If another store may have it, add --store STORE.',
    });
  },
});

function describe(blamed: Blamed): string[] {
  const { snapshot, tags, time, author, code, command, folder } = fieldsOf(blamed);
  const pairs = (group: 'meta' | 'params') =>
    abridged(ownNames(blamed, group).map((key) => `${key}=${blamed[group][key]}`)).join(', ');
  const rerunOf = blamed.run?.rerunOf;
  const lines = fieldLines({
    snapshot,
    file: `${blamed.path} (${ORIGINS[blamed.origin]})`,
    message: blamed.message.split('\n')[0],
    tags,
    time,
    author,
    code,
    command,
    folder,
    repeats: rerunOf && briefId(rerunOf),
    params: pairs('params'),
    meta: pairs('meta'),
  });
  return lines.map((line) => escaped(line));
}
