/** A snapshot saved `position` hours before noon on 31 March 2025, so that rising positions are newest first. */
export function snapshotAt(position, fields = {}) {
  const time = Date.UTC(2025, 2, 31, 12 - position);
  const commit = '9f3c2ab'.padEnd(40, '0');
  return {
    id: `${commit}#${time / 1000}.000000000`,
    commit,
    time: new Date(time).toISOString(),
    message: `run ${position}`,
    meta: {},
    parents: [],
    author: 'Test',
    host: 'host',
    kind: 'commit',
    scope: '',
    branch: 'main',
    dirty: false,
    files: 1,
    bytes: 1,
    tags: [],
    metrics: {},
    params: {},
    problems: [],
    ...fields,
  };
}
