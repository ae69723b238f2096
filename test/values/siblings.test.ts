import { outsideSiblingRuns } from '../../src/job/ownership/siblings';

const files = (...paths) => paths.map((path) => ({ path }));

test("a folder beside a job's own run folder is a neighbour's, and other doubtful files stay doubtful", () => {
  const stillDoubtful = files('results.json', 'logs/20250331-12/a.csv', 'runs/20250331-11/b.csv');
  const doubtful = [...files('runs/20250331-12/history.csv'), ...stillDoubtful];
  expect(outsideSiblingRuns(doubtful, files('runs/20250331-11/history.csv'))).toEqual(stillDoubtful);
  expect(outsideSiblingRuns(doubtful, [])).toEqual(doubtful);
});
