import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { GitBackend } from '../../backends/git/backend';
import { mapConcurrently } from '../../src/base/concurrency';
import { MiB, noise } from '../support/random';
import { scratch } from '../support/scratch';
import { describeNeeding, findProgram } from '../support/servers/programs';
import { bareRepository, describeStores } from '../support/servers/stores';
import { conformance } from './conformance';
import { bundle, closedAfterTest, create, expectBytes, expectFailure, keysOf, open, streamOf } from './opening';

const KEY = 'snapshots/abc/1.tar.zst';
const git = (folder, ...args) => execFileSync('git', args, { cwd: folder, encoding: 'utf8', stdio: 'pipe' }).trim();
const filesIn = (folder) =>
  fs
    .readdirSync(folder, { recursive: true })
    .map((name) => join(folder, name))
    .filter((path) => fs.statSync(path).isFile());
const bytesIn = (folder) => filesIn(folder).reduce((sum, path) => sum + fs.statSync(path).size, 0);

async function save(backend, key, bytes = Buffer.from(key)) {
  await backend.put(key, bytes);
  await backend.flush();
}

function project() {
  const folder = scratch();
  git(folder, 'init', '-q');
  git(folder, 'commit', '-q', '--allow-empty', '-m', 'First');
  return folder;
}

for (const kind of ['git', 'git-lfs']) {
  describeStores(kind, `${kind} backend`, (stores) => {
    conformance(stores);

    const withSmallParts = ({ path }) =>
      closedAfterTest(new GitBackend(kind, path, { cacheFolder: scratch() }, { plain: MiB, lfs: MiB }));

    test('a large object is cut into parts, of which only the needed ones are fetched', async () => {
      const [store, bytes, cacheFolder] = [stores.fresh(), noise(4.5 * MiB), scratch()];
      const writer = withSmallParts(store);
      await writer.create();
      await writer.put('a.index', noise(2.5 * MiB, 1));
      await writer.put('a.json', Buffer.from('{}'));
      await save(writer, KEY, streamOf(bytes));

      const reader = await open(store, { cacheFolder });
      expect((await reader.list('')).map(({ size }) => size)).toEqual([2.5 * MiB, 2, bytes.length]);
      await reader.get('a.json');
      expect(bytesIn(cacheFolder)).toBeLessThan(0.1 * MiB);
      const range = { offset: 2 * MiB + 5, length: 100 };
      expectBytes(await reader.get(KEY, range), bytes.subarray(range.offset, range.offset + 100));
      expect(bytesIn(cacheFolder)).toBeLessThan(2.1 * MiB);
      expectBytes(await reader.get(KEY), bytes);
      expectBytes(await reader.get('a.index'), noise(2.5 * MiB, 1));

      await save(reader, KEY);
      expect(git(store.path, 'ls-tree', '-r', '--name-only', 'vio-store', 'snapshots')).toBe(KEY);
    });

    test('a stock clone yields the tarballs', async () => {
      const [store, bytes, clone] = [stores.fresh(), Buffer.concat(Array(3).fill(noise(MiB))), scratch()];
      const writer = withSmallParts(store);
      await writer.create();
      await writer.put('small.tar.zst', noise(1000));
      await save(writer, KEY, bytes);
      const filter = ['-c', 'filter.lfs.process=git-lfs filter-process', '-c', 'filter.lfs.required=true'];
      git(clone, 'clone', ...filter, '-b', 'vio-store', `file://${store.path}`, '.');
      expectBytes(fs.readFileSync(join(clone, 'small.tar.zst')), noise(1000));
      expectBytes(execFileSync('sh', ['-c', `cat ${KEY}+part*`], { cwd: clone, maxBuffer: 9 * MiB }), bytes);
      expect(git(store.path, 'fsck', '--strict', '--no-dangling')).toBe('');
    });

    test("the user's repository and hooks are left alone, whatever the environment says", async () => {
      const [folder, hooks, config] = [project(), scratch(), join(scratch(), 'config')];
      const remote = bareRepository(join(scratch(), 'the remote é #1 50%.git'));
      git(folder, 'push', '-q', remote, 'main');
      fs.writeFileSync(config, `[core]\nhooksPath = ${hooks}\n[push]\ngpgSign = true\n[lfs]\nfetchexclude = *\n`);
      const env = { GIT_DIR: `${folder}/.git`, GIT_INDEX_FILE: `${folder}/.git/index`, GIT_LFS_SKIP_SMUDGE: '1' };
      const store = { address: `${kind}+${remote}`, env: { ...env, GIT_CONFIG_GLOBAL: config } };
      const before = filesIn(folder);
      await save(await create(store), KEY);
      expect(String(await (await open(store)).get(KEY))).toBe(KEY);
      expect([filesIn(folder), filesIn(hooks)]).toEqual([before, []]);
      expect(git(remote, 'branch', '--format=%(refname:short)')).toBe('main\nvio-store');
    });

    test('a repository with SHA-256 ids works', async () => {
      const store = { address: `${kind}+${bareRepository(undefined, '--object-format=sha256')}` };
      await save(await create(store), KEY, noise(MiB));
      expectBytes(await (await open(store)).get(KEY), noise(MiB));
    });
  });
}

describe('a store on a branch', () => {
  const fresh = (path = bareRepository()) => ({ address: `git+${path}`, path });

  test.each([
    'ext::sh -c false',
    'fd::7',
    'helper::address',
    'helper://address',
    '--upload-pack=false:x',
    '-oProxyCommand=false:x',
    'ssh://-oProxyCommand=false/x',
    'ssh://%2doProxyCommand=false/x',
    'ssh://127.0.0.1/x;false',
    'user@127.0.0.1:$(false)',
    '127.0.0.1:-x',
  ])('the address %j is refused', async (location) => {
    await expectFailure(open({ address: `git+${location}` }), 'usage', /not a git address/);
  });

  test.each(['--upload-pack=false', 'a:main', '+main', '*', 'a..b', 'a\nb', ''])('the branch %j is refused', (branch) =>
    expectFailure(open({ address: 'git+/nowhere' }, { git: { branch } }), 'usage', /cannot be the branch/),
  );

  test('a repository that came inside a worktree runs no hooks, and another one can refuse a push', async () => {
    const [embedded, own, trace] = [
      fresh(bareRepository(join(project(), 'store.git'))),
      fresh(),
      join(scratch(), 'ran'),
    ];
    for (const { path } of [embedded, own]) {
      fs.mkdirSync(join(path, 'hooks'));
      const hook = `#!/bin/sh\ntouch ${trace}; echo Over quota >&2; exit 1\n`;
      fs.writeFileSync(join(path, 'hooks/pre-receive'), hook, { mode: 0o755 });
    }
    await save(await create(embedded), KEY);
    expect(fs.existsSync(trace)).toBe(false);
    await expectFailure(create(own), 'failed', /refused the push: Over quota/);
  });

  test('a branch that holds something else is never written', async () => {
    const store = fresh();
    git(project(), 'push', '-q', store.path, 'main');
    const before = git(store.path, 'rev-parse', 'main');
    const backend = await open(store, { git: { branch: 'main' } });
    for (const call of [() => backend.get('a'), () => backend.create(), () => save(backend, 'a')]) {
      await expectFailure(call(), 'failed', /branch main .* holds something other than a vio store/);
    }
    expect(git(store.path, 'rev-parse', 'main')).toBe(before);
  });

  test('only create makes a repository or a branch, and a deleted branch is not brought back', async () => {
    const store = fresh(join(scratch(), 'new/store.git'));
    const backend = await open(store);
    await expectFailure(backend.get('vio-store.json'), 'missing', /missing/);
    await expectFailure(save(backend, 'a'), 'failed', /has no branch vio-store/);
    expect(fs.existsSync(store.path)).toBe(false);
    await backend.create();
    await save(backend, 'a');
    git(store.path, 'update-ref', '-d', 'refs/heads/vio-store');
    await expectFailure(save(backend, 'b'), 'failed', /has no branch vio-store/);
  });

  test('a folder that is no repository is named', async () => {
    const folder = scratch();
    fs.writeFileSync(join(folder, 'file'), '');
    await expectFailure((await open(fresh(folder))).get('a'), 'failed', /no git repository at/);
  });

  test('a server that cannot filter works', async () => {
    const store = fresh();
    git(store.path, 'config', 'uploadpack.allowFilter', 'false');
    await save(await create(store), KEY, noise(MiB));
    expectBytes(await (await open(store)).get(KEY), noise(MiB));
  });

  test('thousands of objects are listed and read by a handful of processes', async () => {
    const [store, trace] = [fresh(), join(scratch(), 'trace')];
    const keys = Array.from({ length: 2000 }, (_, number) => `notes/${number}.json`).sort();
    const writer = await create(store);
    await mapConcurrently(keys, 16, (key) => writer.put(key, Buffer.from(key)));
    await writer.flush();
    const reader = await open({ ...store, env: { GIT_TRACE: trace } });
    expect(await keysOf(reader)).toEqual(keys);
    expect((await mapConcurrently(keys, 16, (key) => reader.get(key))).map(String)).toEqual(keys);
    expect(fs.readFileSync(trace, 'utf8').match(/built-in: git/g).length).toBeLessThan(12);
  });

  test('writers that share a cache all land, and its packs are joined', async () => {
    const [store, cacheFolder] = [fresh(), scratch()];
    await save(await create(store), KEY, noise(MiB));
    await mapConcurrently([44, 4, 4, 4], 4, async (flushes, writer) => {
      const backend = await open(store, { cacheFolder });
      for (let number = 0; number < flushes; number++) await save(backend, `notes/${writer}-${number}`);
      await backend.close();
    });
    expect(filesIn(cacheFolder).filter((path) => path.endsWith('.pack')).length).toBeLessThan(56);
    const reader = await open(store, { cacheFolder });
    expect(await keysOf(reader, 'notes/')).toHaveLength(56);
    expectBytes(await reader.get(KEY), noise(MiB));
  });

  test.each([
    ['deleted', (path) => fs.rmSync(path)],
    ['cut short', (path) => fs.truncateSync(path, 20)],
    ['overwritten', (path) => fs.writeFileSync(path, fs.readFileSync(path).fill(7, 40, 120))],
  ])('a cache whose packs are %s is fetched again', async (_, damage) => {
    const [store, cacheFolder] = [fresh(), scratch()];
    const writer = await create(store, { cacheFolder });
    await save(writer, 'a');
    await writer.close();
    for (const path of filesIn(cacheFolder).filter((one) => one.endsWith('.pack'))) {
      fs.chmodSync(path, 0o644);
      damage(path);
    }
    const backend = await open(store, { cacheFolder });
    expect(String(await backend.get('a'))).toBe('a');
    await save(backend, 'b');
    expect(await keysOf(await open(store, { cacheFolder }))).toEqual(['a', 'b']);
  });

  test('a writer that is killed blocks no other, and a sweep clears its files', async () => {
    const [store, cacheFolder] = [fresh(), scratch()];
    await create(store);
    const program = bundle(`require('./backends/open')
      .openBackend({ backend: 'git', location: process.argv[2] }, { cacheFolder: process.argv[3] })
      .then(async (backend) => {
        for (let number = 0; ; number++) {
          await backend.put('n' + number, Buffer.from('x'));
          await backend.flush();
          console.log(number);
        }
      })`);
    const writer = spawn(process.execPath, [program, store.path, cacheFolder]);
    await once(writer.stdout, 'data');
    writer.kill('SIGKILL');
    await once(writer, 'exit');
    const backend = await open(store, { cacheFolder });
    await save(backend, 'after');
    expect(await keysOf(backend)).toEqual(expect.arrayContaining(['after', 'n0']));
    expect(await backend.sweep(Date.now() + 1000)).toBe(1);
    await save(backend, 'later');
  });

  test("a sweep spares a live process's files however old, and gives another machine's a week", async () => {
    const cacheFolder = scratch();
    const backend = await create(fresh(), { cacheFolder });
    const folder = join(cacheFolder, fs.readdirSync(cacheFolder)[0], 'sessions');
    const [own] = fs.readdirSync(folder);
    const [recent, old] = ['00000000-1-000000000000', '00000000-2-000000000000'];
    for (const [name, days] of Object.entries({ [own]: 8, [recent]: 6, [old]: 8 })) {
      const time = new Date(Date.now() - days * 86_400_000);
      fs.mkdirSync(join(folder, name), { recursive: true });
      fs.utimesSync(join(folder, name), time, time);
    }
    await backend.sweep(Date.now());
    expect(fs.readdirSync(folder).sort()).toEqual([recent, own]);
  });

  test('a missing git-lfs is named', async () => {
    const programs = scratch();
    fs.symlinkSync(findProgram('git'), join(programs, 'git'));
    const store = { address: `git-lfs+${bareRepository()}`, env: { PATH: programs, GIT_EXEC_PATH: programs } };
    const { hint } = await expectFailure((await open(store)).get('vio-store.json'), 'failed', /git-lfs was not found/);
    expect(hint).toContain('apt install git-lfs');
  });

  describeNeeding(['git-lfs'], 'with git-lfs', () => {
    test('a store of the other kind is named', async () => {
      const { path } = fresh();
      await create({ address: `git-lfs+${path}` });
      const { hint } = await expectFailure((await open(fresh(path))).get('a'), 'failed', /is a git-lfs store/);
      expect(hint).toBe(`Use the address git-lfs+${path}.`);
    });

    test('an LFS object that the host has damaged or lost is named, and a put mends it', async () => {
      const path = bareRepository();
      const backend = await create({ address: `git-lfs+${path}` });
      await save(backend, KEY, noise(1000));
      const [object] = filesIn(join(path, 'lfs/objects'));
      fs.writeFileSync(object, noise(1000, 1));
      await expectFailure(backend.get(KEY), 'damaged', /does not match its hash/);
      fs.rmSync(object);
      await expectFailure(backend.get(KEY), 'missing', /LFS object of .* is missing/);
      fs.writeFileSync(object, noise(1000, 1));
      await save(backend, KEY, noise(1000));
      expectBytes(await backend.get(KEY), noise(1000));
    });
  });
});
