import { sh } from '../runs/support';
import { Repo } from '../support/repo';

test('rerun --check passes over the times in front of log lines, and not over what the lines say', () => {
  const repo = Repo.create();
  repo.env = { CLOCK: '12:00:01,123', LOSS: '1' };
  const { id } = repo.json('run', ...sh('echo "2025-03-31 $CLOCK INFO loss=$LOSS" > train.log'));
  repo.env.CLOCK = '13:30:00,000';
  repo.ok('rerun', id, '--check');
  repo.env.LOSS = '2';
  expect(repo.fails(1, 'rerun', id, '--check')).toContain('train.log: modified');
});
