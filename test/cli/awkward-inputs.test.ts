import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import net from 'node:net';
import { join } from 'node:path';
import { cleanCode } from '../../src/code/code';
import { saveSnapshot } from '../../src/save/save';
import { newEntry } from '../../src/snapshot/entry';
import { intercepting } from '../support/faults';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { bytesIn, filesIn, fingerprint, flipByte, readTree, writeTree } from '../support/tree';
import { asOrdinaryUser, hasZstd, isRoot, testIf } from '../support/users';

const isLinux = process.platform === 'linux';

afterEach(() => jest.restoreAllMocks());

testIf(
  isLinux && hasZstd,
  'Linux and zstd',
  'odd names come back byte for byte, also through tar, export and import',
  async () => {
    const names = [
      ' a b ',
      '"q\'',
      'new\nline',
      '-rf',
      '@at',
      '日本語',
      'caf\udce9/\udcff',
      'back\\slash',
      '*',
      '...',
      '😀',
      'x'.repeat(255),
    ];
    const deep = `${`${'d'.repeat(200)}/`.repeat(17)}file`;
    const files = Object.fromEntries([...names, deep].map((name) => [name, name.slice(0, 9) + name.length]));
    const repo = Repo.create({
      tracked: { 'tracked\udce9': 'code' },
      files: { ...files, link: { link: `${'t'.repeat(150)}\udcfe` } },
    });
    repo.ok('commit');
    const expected = fingerprint(repo.root, 1000).filter((line) => !line.startsWith('tracked'));
    expect(fingerprint(await repo.restore('latest'), 1000)).toEqual(expected);
    expect(repo.ok('cat', 'latest', '--', '-rf')).toBe('-rf3');
    const [unpacked, exported] = [scratch(), join(scratch(), 'all.tar.zst')];
    execFileSync('tar', ['-xpf', filesIn(repo.store, '.tar.zst')[0], '-C', unpacked], { stdio: 'pipe' });
    expect(fingerprint(unpacked, 1000)).toEqual(expected);
    repo.ok('export', 'latest', '-o', exported);
    repo.ok('import', exported);
    expect(fingerprint(await repo.restore('latest'), 1000)).toEqual(expected);
  },
);

test('links are saved as links, and one that leads out gets a notice', async () => {
  const outside = scratch();
  writeTree(outside, { data: 'far' });
  const links = {
    dangling: { link: 'nowhere' },
    loop: { link: 'loop' },
    toFolder: { link: 'real' },
    outputs: { link: outside },
  };
  const repo = Repo.create({ files: { ...links, 'real/a': '1' } });
  expect(repo.vio('commit').stderr).toMatch(/^warning: outputs links to a folder outside.*--follow outputs\n$/);
  const to = await repo.restore('latest');
  expect((await repo.checkout('latest', { to })).written).toBe(0);
  expect(fingerprint(to)).toEqual(fingerprint(repo.root));

  repo.ok('commit', '--follow', 'outputs');
  expect(repo.paths('latest')).toContain('outputs/data');
  writeTree(outside, { data: null });
  expect(repo.fails(1, 'checkout', 'latest', '--force')).toContain('--follow outputs');
  expect(readTree(outside)).toEqual({});
  repo.ok('checkout', 'latest', '--follow', 'outputs');
  expect([readTree(outside), repo.tree().outputs]).toEqual([{ data: 'far' }, links.outputs]);
});

test('a link in the worktree is never written through', () => {
  const outside = scratch();
  const repo = Repo.create({ files: { 'out/a': '1', b: '2' } });
  repo.ok('commit');
  repo.write({ out: { link: outside }, b: { link: join(outside, 'b') } }).ok('checkout', 'latest', '--force');
  expect([repo.tree(), readTree(outside)]).toEqual([{ 'out/a': '1', b: '2' }, {}]);
});

test('sockets and FIFOs are skipped with a notice', async () => {
  const repo = Repo.create({ files: { a: '1' } });
  execFileSync('mkfifo', [join(repo.root, 'pipe.key')]);
  const server = net.createServer();
  await new Promise((resolve) => server.listen(join(repo.root, 's'), resolve));
  const result = repo.vio('commit');
  server.close();
  expect(result).toMatchObject({ status: 0, stderr: 'Skipped: pipe.key (special file), s (special file).\n' });
  expect(repo.paths('latest')).toEqual(['a']);
});

test('read-only folders, and paths that change between file and folder, for a user who is not root', () => {
  const first = {
    'locked/a': { content: '1', mode: 0o444 },
    'locked/': { mode: 0o555 },
    x: 'file',
    'y/z': 'inner',
    'empty/': '',
    zero: '',
  };
  const repo = asOrdinaryUser(Repo.create({ files: first }));
  repo.ok('commit');
  const before = fingerprint(repo.root);
  fs.chmodSync(join(repo.root, 'locked'), 0o755);
  repo.write({
    'locked/a': null,
    'locked/b': '2',
    'locked/': { mode: 0o500 },
    x: null,
    'x/now': 'folder',
    y: { content: 'file', mode: 0o755 },
  });
  asOrdinaryUser(repo).ok('commit');
  const after = fingerprint(repo.root);
  repo.ok('checkout', 'latest~1', '--clean');
  expect(fingerprint(repo.root)).toEqual(before);
  repo.ok('checkout', 'latest', '--clean');
  expect(fingerprint(repo.root)).toEqual(after);
});

test('unreadable files and folders are named, the rest is saved, and the exit status is 3', () => {
  const files = {
    fine: '1',
    small: { content: '2', mode: 0 },
    large: { content: noise(2 * MiB), mode: 0 },
    'shut/a': '3',
    'shut/': { mode: 0 },
  };
  const repo = asOrdinaryUser(Repo.create({ files }));
  const message = repo.fails(3, 'commit');
  for (const name of ['small', 'large', 'shut']) expect(message).toContain(`  ${name}: permission denied`);
  expect(repo.paths('latest')).toEqual(['fine']);
  repo.ok('verify');
});

test('a read-only store can be read, and a commit to it fails with the cause', () => {
  const repo = asOrdinaryUser(Repo.create({ files: { a: '1' } }));
  repo.ok('commit');
  execFileSync('chmod', ['-R', 'a-w', repo.store]);
  expect(repo.fails(1, 'commit')).toMatch(/Cannot write to the store .*permission denied/);
  expect(repo.json('log')).toHaveLength(1);
  repo.write({ a: null }).ok('checkout', 'latest');
  repo.ok('verify');
});

testIf(isRoot, 'root, to be two users', 'each member of a group can write to its store, whatever the umask', () => {
  const store = scratch();
  fs.chownSync(store, 60001, 60100);
  fs.chmodSync(store, 0o2770);
  const origin = Repo.create();
  const members = [origin.clone(), origin.clone()].map((repo, number) =>
    asOrdinaryUser(repo.write({ a: `${number}` }), 60001 + number, 60100),
  );
  const umask = process.umask(0o077);
  try {
    for (const member of members)
      for (const args of [['init', '-s', store], ['commit'], ['tag', '-f', 'best']]) member.ok(...args);
    for (const args of [['rm', 'latest~1'], ['gc'], ['verify']]) members[1].ok(...args);
    expect(members[0].ok('cat', 'best', 'a')).toBe('1');
  } finally {
    process.umask(umask);
  }
});

describe('files that change during the commit', () => {
  const data = noise(40 * MiB);
  const commitWhile = async (repo, change) => {
    let isDone = false;
    const progress = () => {
      if (!isDone) change(join(repo.root, 'a'));
      isDone = true;
    };
    return repo.restore(await repo.commit({}, { progress }));
  };

  test('a log that grows is saved as a prefix', async () => {
    const repo = Repo.create({ files: { 'a.log': data } });
    const restored = await commitWhile(repo, (path) => fs.appendFileSync(`${path}.log`, 'more'));
    expect(fs.readFileSync(join(restored, 'a.log')).equals(data)).toBe(true);
    expect(fs.statSync(join(await repo.restore(await repo.commit()), 'a.log')).size).toBe(data.length + 4);
  });

  test.each([
    ['shrinks', (path) => fs.truncateSync(path, MiB)],
    ['is written over', (path) => fs.writeFileSync(path, noise(41 * MiB, 1))],
  ])('one that %s is read again', async (_, change) => {
    const repo = Repo.create({ files: { a: data, b: 'after it' } });
    expect(fingerprint(await commitWhile(repo, change))).toEqual(fingerprint(repo.root));
    expect((await repo.log())[0].problems).toEqual([]);
    repo.ok('verify');
  });

  test('small ones that change or vanish after the scan', async () => {
    const repo = Repo.create({ files: { grows: '1', shrinks: '123', vanishes: '1', stays: '1' } });
    const change = ({ name, key }, proceed) => {
      if (name === 'put' && key.endsWith('.tar.zst')) repo.write({ grows: '123', shrinks: '1', vanishes: null });
      return proceed();
    };
    const id = await intercepting(change, () => repo.commit());
    expect(readTree(await repo.restore(id))).toEqual({ grows: '123', shrinks: '1', stays: '1' });
    expect(repo.warnings).toEqual(['Left out vanishes: it vanished.']);
  });
});

test('a rewrite with the same size and mtime is seen', async () => {
  const repo = Repo.create();
  for (const content of ['one', 'two', 'six']) {
    fs.utimesSync(join(repo.write({ a: content }).root, 'a'), 1000, 1000);
    repo.ok('status');
    expect(readTree(await repo.restore(await repo.commit()))).toEqual({ a: content });
  }
});

testIf(isLinux && hasZstd, 'GNU tar and zstd', 'a file over 8 GiB that is mostly holes', () => {
  const repo = Repo.create({ files: { sparse: 'start' } });
  const size = 8 * 1024 * MiB + 12345;
  const file = fs.openSync(join(repo.root, 'sparse'), 'r+');
  fs.writeSync(file, 'middle', size / 3 - ((size / 3) % 1));
  fs.writeSync(file, 'end', size - 3);
  fs.closeSync(file);
  repo.ok('commit');
  expect(bytesIn(repo.store)).toBeLessThan(3 * MiB);
  const to = scratch();
  repo.ok('checkout', 'latest', '--to', to);
  expect(fs.statSync(join(to, 'sparse')).blocks * 512).toBeLessThan(8 * MiB);
  // tar compares its member, size and bytes, with what vio restored.
  execFileSync('tar', ['--compare', '-f', filesIn(repo.store, '.tar.zst')[0], '-C', to]);
  expect(repo.ok('cat', 'latest', 'sparse', '--range', `${Math.floor(size / 3)}-${Math.floor(size / 3) + 5}`)).toBe(
    'middle',
  );
  expect([fs.statSync(join(to, 'sparse')).size, repo.ok('cat', 'latest', 'sparse', '--range=-3')]).toEqual([
    size,
    'end',
  ]);
});

test('secrets and rebuilt things are left out and reported, until a ! rule brings them back', () => {
  const key = '-----BEGIN OPENSSH PRIVATE KEY-----\n';
  const leftOut = {
    '.env': 'x',
    'a/.env.local': 'x',
    deploy_key: key,
    '.netrc': 'x',
    '.aws/credentials': 'x',
    'node_modules/a': 'x',
  };
  const rebuilt = {
    'a/__pycache__/b': 'x',
    'py/pyvenv.cfg': 'x',
    'conda/conda-meta/h': 'x',
    'target/CACHEDIR.TAG': 'x',
  };
  const repo = Repo.create({
    files: {
      ...leftOut,
      ...rebuilt,
      'keypoints.csv': 'x',
      'a/.vioignore': '*.log\n!kept.log',
      'a/b.log': 'x',
      'a/kept.log': 'x',
    },
  });
  const { stderr } = repo.vio('commit');
  for (const part of [
    '.env (secret)',
    'deploy_key (secret)',
    'py/ (environment)',
    'target/ (cache)',
    'add !NAME to .vioignore',
  ])
    expect(stderr).toContain(part);
  expect(repo.paths('latest')).toEqual(['a/.vioignore', 'a/kept.log', 'keypoints.csv']);
  repo.write({ '.vioignore': '!/.env\n!py/\n' }).ok('commit');
  expect(repo.paths('latest')).toEqual([
    '.env',
    '.vioignore',
    'a/.vioignore',
    'a/kept.log',
    'keypoints.csv',
    'py/pyvenv.cfg',
  ]);
});

test('submodules, an untracked clone, a folder in place of a tracked file, a subfolder and a detached HEAD', () => {
  const library = Repo.create({ tracked: { 'lib.c': 'code' } });
  const repo = Repo.create({ tracked: { was: 'file' } });
  for (const name of ['live', 'absent']) repo.git('submodule', 'add', library.root, name);
  repo.git('commit', '-m', 'Add submodules');
  repo.git('submodule', 'deinit', 'absent');
  repo.git('clone', library.root, 'clone');
  repo.git('checkout', '--detach');
  repo.write({ 'live/out': '1', 'live/lib.c': 'edited', 'absent/out': '2', was: null, 'was/out': '3' });
  expect(repo.json('commit', '-C', 'was')).toMatchObject({ branch: '', dirty: true });
  expect(repo.paths('latest')).toEqual(['absent/out', 'clone/lib.c', 'live/out', 'was/out']);
  expect(repo.ok('show', '--patch')).toMatch(/\+\+\+ b\/live\/lib\.c[\s\S]*\+edited[\s\S]*deleted file/);
});

test('SHA-256 commit ids', async () => {
  const repo = Repo.create({ init: ['--object-format=sha256'], tracked: { code: '1' }, files: { a: '1', code: '2' } });
  expect(await repo.commit()).toMatch(/^\w{64}#/);
  expect([repo.ok('cat', 'HEAD', 'a'), repo.ok('show', '--patch')]).toEqual(['1', expect.stringContaining('+2')]);
});

test('no commit yet, no repository and no git each get one line', () => {
  const repo = new Repo();
  expect(repo.fails(1, 'commit')).toMatch(/^error: .* is not in a git repository\. .*`git init`\.\n$/);
  repo.git('init');
  expect(repo.fails(1, 'commit')).toMatch(/^error: This repository has no commit yet.*`git commit`\.\n$/);
  repo.env.PATH = scratch();
  expect(repo.fails(1, 'commit')).toBe('error: git was not found. Install git, or add it to PATH.\n');
});

test('one damaged record is one warning, and the other snapshots work', async () => {
  const repo = Repo.create();
  const ids = [await repo.commit({ a: '1' }), await repo.commit({ b: '2' })];
  flipByte(filesIn(join(repo.store, 'snapshots'), '.json')[0]);
  const { status, stdout, stderr } = repo.vio('log', '--json');
  expect([status, JSON.parse(stdout).length, stderr.match(/warning/g).length]).toEqual([0, 1, 1]);
  expect(repo.ok('cat', ids[1], 'a')).toBe('1');
  repo.ok('commit');
});

test.each([
  ['..', [newEntry('../escaped', 'file')]],
  ['an absolute path', [newEntry('/escaped', 'file')]],
  ['.git', [newEntry('a/.GIT/hooks/escaped', 'file')]],
  ['a file beneath its own link', [{ ...newEntry('link', 'symlink'), target: '..' }, newEntry('link/escaped', 'file')]],
])('a snapshot with %s is refused before anything is written', async (_, entries) => {
  const repo = Repo.create();
  const draft = {
    code: cleanCode(repo.git('rev-parse', 'HEAD')),
    files: [],
    fields: { kind: 'commit', author: '' },
  };
  // Empty files have no content to read, so a scan's result can be forged.
  await repo.withStore((store) => saveSnapshot(store, { ...draft, files: [...entries, newEntry('z', 'file')] }));
  const outer = scratch();
  for (const args of [
    ['checkout', 'latest', '--to', join(outer, 'inner')],
    ['export', 'latest', '-o', join(outer, 'a.tar')],
  ]) {
    expect(repo.fails(1, ...args)).toContain('Refusing the path');
  }
  expect(readTree(outer)).toEqual({});
});

testIf(isLinux, 'a disk that tells names apart', 'names that a disk folds into one are an error', async () => {
  for (const files of [
    { 'Loss.png': '1', 'loss.png': '2' },
    { 'caf\u00e9': '1', 'cafe\u0301': '2' },
  ]) {
    const repo = Repo.create();
    const id = await repo.commit(files);
    expect(readTree(await repo.restore(id))).toEqual(files);
    const exists = fs.existsSync;
    const folding = jest
      .spyOn(fs, 'existsSync')
      .mockImplementation((path) => /-trial\//.test(String(path)) || exists(path));
    const to = scratch();
    await expect(repo.checkout(id, { to })).rejects.toThrow('for the same name');
    folding.mockRestore();
    expect(readTree(to)).toEqual({});
  }
});

test('a disk that decomposes names or keeps no executable bit shows no false change', () => {
  const repo = Repo.create({ files: { 'caf\u00e9/run': { content: 'x', mode: 0o755 } } });
  repo.ok('commit');
  repo.ok('sync');
  fs.renameSync(join(repo.root, 'caf\u00e9'), join(repo.root, 'cafe\u0301'));
  fs.chmodSync(join(repo.root, 'cafe\u0301/run'), 0o644);
  repo.git('config', 'core.filemode', 'false');
  repo.git('config', 'core.precomposeunicode', 'true');
  expect(repo.json('status')).toMatchObject({ added: [], changed: [], removed: [] });
  expect(repo.json('sync')).toMatchObject({ hasLocalChanges: false, changes: [] });
  expect(repo.json('merge', 'latest').saved).toBeUndefined();
});
