import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { tarHeader } from '../../src/codec/tar-header';
import { newEntry } from '../../src/snapshot/entry';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn, fingerprint, readTree, writeTree } from '../support/tree';
import { hasZstd, testIf } from '../support/users';

const FILES = {
  'out/model': noise(3 * MiB),
  run: { content: 'x', mode: 0o755 },
  link: { link: 'run' },
  'empty/': '',
  [`${'long'.repeat(40)}/é`]: '1',
};

testIf(hasZstd, 'zstd', 'export writes whole tarballs, and import reads those of tar', async () => {
  const repo = Repo.create({ files: FILES });
  await repo.commit();
  await repo.commit({ later: '1' });
  const expected = fingerprint(repo.root, 1000);
  for (const name of ['a.tar', 'a.tar.gz', 'a.tar.zst', '-']) {
    const [file, unpacked] = [join(scratch(), name), scratch()];
    const { bytes } = repo.vio('export', 'latest', '-o', name === '-' ? name : file);
    if (name === '-') fs.writeFileSync(file, bytes);
    execFileSync('tar', ['-xpf', file, '-C', unpacked]);
    expect(fingerprint(unpacked, 1000)).toEqual(expected);
    execFileSync('tar', ['-caf', file, '-C', unpacked, '.']);
    expect(fingerprint(await repo.restore(repo.json('import', file)[0].id), 1000)).toEqual(expected);
  }
  repo.fails(2, 'export', 'latest', '-o', 'a.zip');
});

test('export --git-branch has the code, its patch and the files, and touches nothing else', () => {
  const repo = Repo.create({
    tracked: { code: 'old', gone: 'x', '.gitignore': 'out' },
    files: { code: 'new', gone: null, 'out/a': '1' },
  });
  repo.ok('commit');
  const state = () => [
    fingerprint(repo.root),
    fs.readFileSync(join(repo.root, '.git/index')),
    repo.git('rev-parse', 'HEAD'),
  ];
  const before = state();
  repo.ok('export', 'latest', '--git-branch', 'results');
  expect(state()).toEqual(before);
  const clone = repo.clone();
  clone.git('checkout', 'results');
  expect([clone.tree(), clone.git('rev-parse', 'HEAD~')]).toEqual([repo.tree(), before[2]]);
  expect(repo.fails(1, 'export', 'latest', '--git-branch', 'main')).toContain('exists already');
});

test('import takes a folder for a given commit', async () => {
  const repo = Repo.create();
  const commit = repo.git('rev-parse', 'HEAD');
  repo.git('commit', '--allow-empty', '-m', 'Later');
  const folder = scratch();
  writeTree(folder, { ...FILES, 'metrics.json': '{"loss": 1}' });
  expect(repo.json('import', folder, '--commit', 'HEAD~', '-m', 'old')).toMatchObject([
    { commit, message: 'old', metrics: { loss: 1 } },
  ]);
  expect(fingerprint(await repo.restore('latest'))).toEqual(fingerprint(folder));
});

test("import keeps the original vio's ids, messages and metadata, and drops its copies of itself", async () => {
  const repo = Repo.create();
  const commit = repo.git('rev-parse', 'HEAD');
  const short = commit.slice(0, 7);
  const config = 'snapshots_path = .snapshots\nbackend_type   = posix\n';
  const snapshot = (id, files) =>
    Object.entries({ '.vioconfig': config, '.snapshots/index': '', '.snapshots/x/y': 'copy', ...files }).map(
      ([path, content]) => [`.snapshots/${id}/${path}`, content],
    );
  repo.write({
    '.vioconfig': config,
    '.snapshots/index': `${short}#1700000001,{"message":"two, threads","threads":"2"}\r\n0000000#1700000002,{"message":"rebased away"}\r\n`,
    ...Object.fromEntries([
      ...snapshot(`${short}/1700000001`, { out: '1', link: { link: 'out' } }),
      ...snapshot('0000000/1700000002', { out: '2' }),
    ]),
  });
  const before = fingerprint(repo.root);
  expect(repo.json('import', '.snapshots')).toMatchObject([
    {
      id: `${commit}#1700000001.000000000`,
      message: 'two, threads',
      meta: { threads: '2' },
      time: '2023-11-14T22:13:21.000Z',
    },
    { id: '0000000#1700000002.000000000', message: 'rebased away' },
  ]);
  expect(readTree(await repo.restore(`${short}#1700000001`))).toEqual({ out: '1', link: { link: 'out' } });
  expect([repo.json('import', '.'), fingerprint(repo.root)]).toEqual([[], before]);
});

const file = (path) => newEntry(path, 'file');

test.each([
  ['leads out of its folder', [file('a/../../escaped')]],
  ['is absolute', [file('/tmp/escaped')]],
  ['leads into .git', [file('.git/hooks/pre-commit')]],
  ['lies beneath the symlink', [{ ...newEntry('a', 'symlink'), target: '/tmp' }, file('a/escaped')]],
  ['is cut short', [{ ...file('a'), size: 99_999 }]],
  ['hard link to nothing', [{ ...file('a'), type: 'link', target: '/etc/passwd' }]],
])('a tarball is refused: it %s', (cause, members) => {
  const repo = Repo.create();
  const path = join(scratch(), 'bad.tar');
  fs.writeFileSync(path, Buffer.concat([...members.map(tarHeader), Buffer.alloc(1024)]));
  expect(repo.fails(1, 'import', path)).toContain(cause);
  expect(filesIn(repo.store)).toHaveLength(1);
});
