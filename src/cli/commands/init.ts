import { BACKEND_NAMES, type BackendName } from '../../../backends/address';
import { count, shellQuote } from '../../base/text';
import { init } from '../../operations/share/init';
import { defineCommand } from '../command';
import { storeName } from '../reports';

export default defineCommand({
  usage: '[-b BACKEND] [-s STORE]',
  summary: 'Create a store and write .vio.ini',
  flags: {
    backend: { type: 'text', alias: 'b', choices: BACKEND_NAMES, help: 'Needed only if the address does not say' },
    snapshots: { type: 'text', alias: 's', help: "The store's address" },
  },
  words: [0, 0],
  examples: [
    ['vio init -s /shared/vio/my-project', 'A folder'],
    ['vio init -s s3://bucket/my-project', 'S3'],
    ['vio init -b git-lfs', "A branch of the project's own remote"],
  ],
  async run({ flags, terminal, options, project }) {
    const opened = await project();
    const result = await init(opened, {
      backend: flags.backend as BackendName,
      store: flags.snapshots ?? options.store,
    });
    const { store, created, leftBehind, previous } = result;
    await terminal.outcome(result, [`${created ? 'Created' : 'Using'} the store ${storeName(store)}`]);
    if (previous) terminal.say(`The store was ${previous}. To copy its snapshots: vio pull ${shellQuote(previous)}`);
    const earlier = shellQuote(storeName(opened.stores.inGitFolder().location));
    if (leftBehind > 0)
      terminal.say(`${earlier} has ${count(leftBehind, 'snapshot')}. To copy them: vio pull ${earlier}`);
  },
});
