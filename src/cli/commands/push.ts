import { transferCommand } from '../transfer-command';

export default transferCommand('push', {
  summary: 'Copy snapshots to another store',
  examples: [
    ['vio push /mnt/backup/my-project', 'All of them; the store is created if need be'],
    ['vio push s3://bucket/my-project best', 'One, with nothing of the others'],
  ],
});
