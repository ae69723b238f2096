// Git hosts and git configs as sites set them up.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { shellQuote } from '../../src/base/text';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { startGitHttp } from '../support/servers/git-http';
import { describeNeeding, findProgram } from '../support/servers/programs';
import { startProxy } from '../support/servers/proxy';
import { startSshd } from '../support/servers/sshd';
import { bareRepository } from '../support/servers/stores';
import { create, expectBytes, expectFailure, keysOf, open } from './opening';

const X = Buffer.from('x');
const filesOn = (path) => String(execFileSync('git', ['-C', path, 'ls-tree', '-r', '--name-only', 'vio-store']));

function program(name, script) {
  const path = join(scratch(), name);
  fs.writeFileSync(path, `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  return path;
}

function globalConfig(text) {
  const path = join(scratch(), 'config');
  fs.writeFileSync(path, text);
  return { GIT_CONFIG_GLOBAL: path };
}

test('a git that is too old is told which version is needed', async () => {
  const git = program(
    'git',
    `case "$*" in *version) echo git version 2.25.1;; *) exec ${shellQuote(findProgram('git'))} "$@";; esac`,
  );
  const store = { address: `git+${bareRepository()}`, env: { PATH: `${join(git, '..')}:${process.env.PATH}` } };
  await expectFailure((await open(store)).get('a'), 'failed', /needs git 2.29 or later, and this is git 2.25.1/);
});

test("git's advice on a colleague's repository is passed on", async () => {
  const path = bareRepository();
  const backend = await open({ address: `git+${path}`, env: { GIT_TEST_ASSUME_DIFFERENT_OWNER: '1' } });
  const { hint } = await expectFailure(backend.get('a'), 'failed', /belongs to another user/);
  expect(hint).toBe(`If you trust its owner, run: git config --global --add safe.directory ${path}`);
});

test('a transaction lands whole, and not at all once a key that it requires is gone', async () => {
  const store = { address: `git+${bareRepository()}` };
  const [writer, other] = [await create(store), await open(store)];
  const change = async (backend, action) => action(backend).then(() => backend.flush());
  await change(writer, () => writer.put('lease', X));
  await change(other, () => other.put('theirs', X));
  await writer.put('tarball', X);
  const first = { requires: ['lease', 'tarball'], put: [['record', X]], delete: ['lease'] };
  expect(await writer.transact(first)).toBe(true);
  // As after an answer that was lost.
  expect(await writer.transact(first)).toBe(true);

  await change(other, () => other.delete('theirs'));
  await writer.put('late-tarball', X);
  expect(await writer.transact({ requires: ['theirs'], put: [['late-record', X]], delete: [] })).toBe(false);
  writer.discardUnflushed();
  await writer.flush();
  expect(await keysOf(await open(store))).toEqual(['record', 'tarball']);
});

describeNeeding(['git-lfs'], 'git hosts', () => {
  const root = scratch();
  let server: Awaited<ReturnType<typeof startGitHttp>>;
  let proxy: Awaited<ReturnType<typeof startProxy>>;
  let repositories = 0;
  beforeAll(async () => {
    server = await startGitHttp(root);
    proxy = await startProxy(server.url);
  });
  afterEach(() => proxy.reset());
  afterAll(() => Promise.all([proxy.stop(), server.stop()]));

  /** A project whose store is on the host. `prompts()` counts how often git has asked for the password. */
  async function begin(kind) {
    const name = `${++repositories}.git`;
    const path = bareRepository(join(root, name));
    const log = join(scratch(), 'prompts');
    const repo = Repo.create({ files: { model: noise(2 * MiB, repositories) } });
    repo.env = { GIT_ASKPASS: program('ask', `case $1 in User*) echo user;; *) echo >>${log}; echo password;; esac`) };
    await repo.later('init', '-s', `${kind}+${proxy.url}/${name}`);
    return { repo, path, prompts: () => fs.readFileSync(log).length };
  }

  describe.each(['git', 'git-lfs'])('%s', (kind) => {
    const isUpload = ({ method, headers }) => (kind === 'git' ? headers['transfer-encoding'] : method === 'PUT');

    test('a commit asks for the password once', async () => {
      const { repo, prompts } = await begin(kind);
      const before = prompts();
      await repo.later('commit');
      expect(prompts() - before).toBe(1);
    });

    test('an upload that is too large is not tried again, and leaves no lease', async () => {
      const { repo, path } = await begin(kind);
      proxy.inject(413, isUpload, Number.POSITIVE_INFINITY);
      const { status, stderr } = await repo.start('commit').ended;
      expect([status, stderr]).toEqual([1, expect.stringMatching(/refused the upload as too large.*413/)]);
      // git-lfs cannot be told to make fewer than two attempts of its own.
      expect(proxy.requests.filter(({ fault }) => fault)).toHaveLength(kind === 'git' ? 1 : 2);
      expect(filesOn(path)).not.toMatch(/lease|snapshots/);
    });

    test('safe.bareRepository=explicit is no obstacle', async () => {
      const store = {
        address: `${kind}+${join(scratch(), 'new.git')}`,
        env: globalConfig('[safe]\nbareRepository = explicit\n'),
      };
      const writer = await create(store);
      await writer.put('a.tar.zst', noise(MiB));
      await writer.flush();
      expectBytes(await (await open(store)).get('a.tar.zst'), noise(MiB));
    });
  });

  test('a commit whose last push lands, but is not answered, is there once', async () => {
    const { repo, path } = await begin('git');
    proxy.inject('lose-answer', ({ headers }) => headers['transfer-encoding']);
    proxy.inject(503, ({ url }) => url.includes('upload-pack') && proxy.requests.some(({ fault }) => fault));
    await repo.later('commit');
    expect(proxy.requests.filter(({ fault }) => fault)).toHaveLength(2);
    expect(filesOn(path).match(/^snapshots.*json$|lease/gm)).toEqual([expect.stringMatching(/json$/)]);
  });

  test('an LFS object that answers 404 is damage, and a host without LFS is not', async () => {
    const { repo } = await begin('git-lfs');
    await repo.later('commit');
    proxy.inject(404, ({ url }) => url.startsWith('/objects/'), Number.POSITIVE_INFINITY);
    const lost = await repo.start('verify', '--json').ended;
    expect([lost.status, JSON.parse(lost.stdout).ok]).toEqual([1, false]);
    expect(lost.stdout).toContain('.tar.zst');
    proxy.inject(404, ({ url }) => url.endsWith('/objects/batch'), Number.POSITIVE_INFINITY);
    expect(await repo.start('verify', '--json').ended).toMatchObject({
      status: 1,
      stdout: expect.not.stringContaining('.tar.zst'),
    });
  });

  describeNeeding(['ssh'], 'over ssh', () => {
    test('git-lfs shares the one login', async () => {
      const authorization = `Basic ${btoa('user:password')}`;
      const answer = JSON.stringify({ href: server.url, header: { authorization } });
      const programs = join(program('git-lfs-authenticate', `echo '${answer}'`), '..');
      const sshd = await startSshd([`ForceCommand PATH=${programs}:$PATH sh -c "$SSH_ORIGINAL_COMMAND"`]);
      try {
        const backend = await create({
          address: `git-lfs+ssh://127.0.0.1:${sshd.port}${bareRepository()}`,
          env: { GIT_SSH_COMMAND: sshd.command },
        });
        for (const seed of [1, 2]) await backend.put(`${seed}.tar.zst`, noise(1000, seed));
        await backend.flush();
        expectBytes(await backend.get('2.tar.zst'), noise(1000, 2));
        expect(sshd.logins()).toBe(1);
      } finally {
        await sshd.stop();
      }
    });
  });
});
