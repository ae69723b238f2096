import { resolveColumn } from '../../src/query/resolve';
import { snapshotAt } from './snapshots';

const metrics = {
  'sort.stats.mean': 1,
  'resort.stats.mean': 2,
  'org.Maps.get.primaryMetric.score': 3,
  'disk.read.iops': 4,
  test_rmse: 6,
  s: 7,
  'disk.write.iops': 5,
};
const snapshots = [{ ...snapshotAt(0, { metrics }), runFolder: '' }];

test.each([
  ['sort.mean', 'metrics.sort.stats.mean'],
  ['metrics.sort.mean', 'metrics.sort.stats.mean'],
  ['get.score', 'metrics.org.Maps.get.primaryMetric.score'],
])('%s finds %s', (name, key) => {
  expect(resolveColumn(snapshots, name).key).toBe(key);
});

test('a key that contains an unknown name is suggested before a shorter one', () => {
  expect(() => resolveColumn(snapshots, 'rmse')).toThrow(
    expect.objectContaining({ hint: 'Did you mean metrics.test_rmse?' }),
  );
});

test.each([
  ['disk.iops', 'is ambiguous'],
  ['params.sort.mean', 'No snapshot has'],
])('%s is refused', (name, message) => {
  expect(() => resolveColumn(snapshots, name)).toThrow(message);
});
