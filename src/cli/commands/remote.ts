import { hideCredentials } from '../../../backends/address';
import { VioError } from '../../base/errors';
import { addRemote, removeRemote } from '../../operations/share/remote';
import { defineCommand } from '../command';
import { escaped } from '../style';

const USAGE = 'add NAME STORE | list | remove NAME';

export default defineCommand({
  usage: USAGE,
  summary: 'Name other stores',
  flags: {},
  words: [0, 3],
  examples: [['vio remote add origin ssh://cluster/~/vio/my-project', 'push and pull then need no address']],
  async run({ words: [action = 'list', name, store], terminal, project }) {
    if (action === 'add' && name && store) {
      await addRemote(await project(), name, store);
      return terminal.outcome({ name, store: hideCredentials(store) }, [`Added the remote ${name}`]);
    }
    if ((action === 'remove' || action === 'rm') && name && !store) {
      await removeRemote(await project(), name);
      return terminal.outcome({ name }, [`Removed the remote ${name}`]);
    }
    if (action !== 'list' || name)
      throw new VioError('usage', 'Cannot read that.', { hint: `Usage: vio remote ${USAGE}` });
    const remotes = [...(await project()).stores.remotes()].map(([name, store]) => ({
      name,
      store: hideCredentials(store),
    }));
    await terminal.result(remotes, () => remotes.map((remote) => `${escaped(remote.name)}\t${escaped(remote.store)}`));
  },
});
