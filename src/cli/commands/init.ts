import { BACKEND_NAMES, type BackendName } from '../../../backends/address';
import { VioError } from '../../base/errors';
import { count, shellQuote } from '../../base/text';
import { init } from '../../operations/share/init';
import { defineCommand } from '../command';
import { storeName } from '../reports';

export default defineCommand({
  usage: '[-b BACKEND] [STORE]',
  summary: 'Create a store and write .vio.ini',
  flags: {
    backend: { type: 'text', alias: 'b', choices: BACKEND_NAMES, help: 'Needed only if the address does not say' },
    snapshots: { type: 'text', alias: 's', help: "The store's address; the same as STORE" },
  },
  words: [0, 1],
  examples: [
    ['vio init /shared/vio/my-project', 'A folder'],
    ['vio init s3://bucket/my-project', 'S3'],
    ['vio init -b git-lfs', "A branch of the project's own remote"],
  ],
  async run({ flags, words: [address], terminal, options, project }) {
    if (address !== undefined && flags.snapshots !== undefined && address !== flags.snapshots) {
      throw new VioError('usage', `Two stores were named: ${address} and ${flags.snapshots}.`, {
        hint: 'Give either STORE or -s STORE.',
      });
    }
    if (BACKEND_NAMES.some((name) => name === address)) {
      throw new VioError('usage', `${address} is a kind of store, not an address.`, {
        hint: `Run \`vio init -b ${address} STORE\`, or for a folder of that name, \`vio init ./${address}\`.`,
      });
    }
    const opened = await project();
    const result = await init(opened, {
      backend: flags.backend as BackendName,
      store: address ?? flags.snapshots ?? options.store,
    });
    const { store, created, leftBehind, previous } = result;
    await terminal.outcome(result, [`${created ? 'Created' : 'Using'} the store ${storeName(store)}`]);
    if (previous) terminal.say(`The store was ${previous}. To copy its snapshots: vio pull ${shellQuote(previous)}`);
    const earlier = shellQuote(storeName(opened.stores.inGitFolder().location));
    if (leftBehind > 0)
      terminal.say(`${earlier} has ${count(leftBehind, 'snapshot')}. To copy them: vio pull ${earlier}`);
  },
});
