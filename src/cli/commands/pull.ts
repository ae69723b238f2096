import { transferCommand } from '../transfer-command';

export default transferCommand('pull', {
  summary: 'Copy snapshots from another store',
  examples: [['vio pull ssh://cluster/~/my-project/.git/vio/store latest', 'The newest run on the cluster']],
});
