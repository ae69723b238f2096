import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import { join } from 'node:path';
import timers from 'node:timers/promises';
import * as library from '../../src';
import { intercepting } from '../support/faults';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn, readTree } from '../support/tree';
import { hasZstd, testIf } from '../support/users';

const isLinux = process.platform === 'linux';

afterEach(() => jest.restoreAllMocks());

/** Commits while `write` runs after each batch that is read, and during each of vio's pauses. */
async function commitWhile(repo, write) {
  jest.spyOn(timers, 'setTimeout').mockImplementation(async () => write());
  const { snapshot } = await library.commit({ ...repo.settings, progress: write });
  jest.restoreAllMocks();
  return snapshot;
}

function onlyOnce(action) {
  let isDone = false;
  return () => {
    if (!isDone) action();
    isDone = true;
  };
}

const restored = async (repo, id, path) => fs.readFileSync(join(await repo.restore(id), path));

/** A Python process that runs each line it is given. */
function python(repo) {
  const script = 'import sys\nfor line in sys.stdin:\n exec(line); print(flush=True)';
  const child = spawn('python3', ['-c', script], { cwd: repo.root, stdio: ['pipe', 'pipe', 'inherit'] });
  const run = async (line) => {
    child.stdin.write(`${line}\n`);
    await once(child.stdout, 'data');
  };
  return { run, end: () => child.stdin.end() };
}

// Under this flag a scan goes through `fs.lstatSync`, which `hideChanges` replaces.
process.execArgv.push('--pending-deprecation');

/** Until the stat cache would take a file that was just written. */
const outliveTick = () => timers.setTimeout(50);

testIf(hasZstd, 'zstd', 'a checkpoint that is finished after it was read is saved whole, also for tar', async () => {
  const whole = noise(3 * MiB);
  const repo = Repo.create({ files: { 'model.pt': whole.subarray(0, 2 * MiB) } });
  const finish = () => fs.appendFileSync(join(repo.root, 'model.pt'), whole.subarray(2 * MiB));
  const { id, problems } = await commitWhile(repo, onlyOnce(finish));
  expect([problems, (await restored(repo, id, 'model.pt')).equals(whole)]).toEqual([[], true]);
  const unpacked = scratch();
  execFileSync('tar', ['-xf', filesIn(repo.store, '.tar.zst')[0], '-C', unpacked]);
  expect(fs.readdirSync(unpacked)).toEqual(['model.pt']);
  expect(fs.readFileSync(join(unpacked, 'model.pt')).equals(whole)).toBe(true);
});

test('of files that never stop growing, a checkpoint is a problem and a log is not', async () => {
  const files = { 'model.pt': '\0', 'train.log': 'x', progress: 'x' };
  const repo = Repo.create({ files });
  const { problems } = await commitWhile(repo, () => {
    for (const [name, text] of Object.entries(files)) fs.appendFileSync(join(repo.root, name), text);
  });
  expect(problems).toEqual([{ path: 'model.pt', reason: 'it was still being written' }]);
  expect((await repo.log())[0].problems).toEqual(problems);
});

test('a checkpoint that grows just before publishing is a problem', async () => {
  const repo = Repo.create({ files: { 'model.pt': '\0' } });
  const grow = ({ name, key }, proceed) => {
    if (name === 'put' && key.endsWith('.index')) fs.appendFileSync(join(repo.root, 'model.pt'), 'rest');
    return proceed();
  };
  await intercepting(grow, () => repo.commit());
  expect((await repo.log())[0].problems).toEqual([{ path: 'model.pt', reason: 'it was still being written' }]);
});

test('a SQLite database that is checkpointed and closed during the commit opens', async () => {
  const repo = Repo.create();
  const sql = (folder, code) =>
    String(
      execFileSync('python3', ['-c', `import os, sqlite3; c = sqlite3.connect("db", isolation_level=None); ${code}`], {
        cwd: folder,
      }),
    );
  sql(repo.root, 'c.execute("pragma journal_mode=wal"); c.execute("create table t(a)"); os._exit(0)');
  expect(fs.existsSync(join(repo.root, 'db-wal'))).toBe(true);
  const insert = () => sql(repo.root, 'c.execute("insert into t values (zeroblob(99999))"); c.close()');
  const { id, problems } = await commitWhile(repo, onlyOnce(insert));
  const check =
    'print(*c.execute("pragma integrity_check").fetchone(), *c.execute("select count(*) from t").fetchone())';
  expect([problems, sql(await repo.restore(id), check)]).toEqual([[], 'ok 1\n']);
});

testIf(isLinux, 'Linux', 'a second write to a mapped page is saved', async () => {
  const repo = Repo.create({ files: { array: '0000' } });
  const writer = python(repo);
  try {
    await writer.run('import mmap; f = open("array", "r+b"); m = mmap.mmap(f.fileno(), 0); m[0:1] = b"1"');
    await outliveTick();
    await repo.commit();
    await writer.run('m[0:1] = b"2"; m.close()');
  } finally {
    writer.end();
  }
  expect(String(await restored(repo, await repo.commit(), 'array'))).toBe('2000');
});

test('checkout reads a file before it replaces it, whatever the stat cache says', async () => {
  const repo = Repo.create();
  const old = await repo.commit({ array: 'old' });
  repo.write({ array: 'one' });
  await outliveTick();
  await repo.commit();
  hideChanges(join(repo.root, 'array'));
  repo.write({ array: 'two' });
  expect((await library.status(repo.settings)).changed).toEqual([]);
  await expect(repo.checkout(old)).rejects.toThrow('would lose 1 file');
  expect(repo.read('array')).toBe('two');
  expect((await library.status(repo.settings)).changed).toEqual(['array']);
});

test('after a restart, files that were restored just before it are read again', async () => {
  const repo = Repo.create();
  const id = await repo.commit({ a: { content: 'data', mode: 0o644 } });
  await outliveTick();
  await repo.write({ a: null }).checkout(id);
  hideChanges(join(repo.root, 'a'));
  repo.write({ a: '\0\0\0\0' });
  expect((await library.status(repo.settings)).changed).toEqual([]);
  jest.spyOn(os, 'uptime').mockReturnValue(0);
  expect((await library.status(repo.settings)).changed).toEqual(['a']);
});

/** From now on, the file's size and times seem to stay as they are. */
function hideChanges(path) {
  const { lstatSync } = fs;
  const frozen = lstatSync(path);
  jest
    .spyOn(fs, 'lstatSync')
    .mockImplementation((name, options) => (name === path ? frozen : lstatSync(name, options)));
}

test.each(['--skip-worktree', '--assume-unchanged'])('an edit to a file marked %s is saved', async (flag) => {
  const repo = Repo.create({ tracked: { 'settings.py': 'lr = 1\n', sparse: 'x' } });
  repo.git('update-index', flag, 'settings.py');
  repo.git('update-index', '--skip-worktree', 'sparse');
  expect((await library.status(repo.write({ sparse: null }).settings)).dirty).toBe(false);
  const index = fs.readFileSync(join(repo.root, '.git/index'));
  await repo.commit({ 'settings.py': 'lr = 2\n' });
  expect(repo.ok('show', 'latest', '--patch')).toContain('+lr = 2');
  expect(fs.readFileSync(join(repo.root, '.git/index'))).toEqual(index);
});

test('on a disk without symlinks, the rest is restored and the links are named', async () => {
  const repo = Repo.create({ files: { a: '1', link: { link: 'a' }, 'in/b': '2', 'in/link': { link: 'b' } } });
  const id = await repo.commit();
  jest.spyOn(fs, 'symlinkSync').mockImplementation(() => {
    throw Object.assign(new Error('EPERM'), { code: 'EPERM' });
  });
  const to = scratch();
  const { failed } = await repo.checkout(id, { to });
  expect(failed).toEqual(['in/link', 'link'].map((path) => ({ path, reason: expect.stringContaining('symlink') })));
  expect(readTree(to)).toEqual({ a: '1', 'in/b': '2' });
});
