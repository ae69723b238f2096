// ssh as sites set it up: masters, banners and login shells, for each kind of store that goes through it.
import { execFileSync, spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import { join } from 'node:path';
import { MiB, noise } from '../support/random';
import { Repo, until } from '../support/repo';
import { scratch } from '../support/scratch';
import { describeNeeding } from '../support/servers/programs';
import { startRelay } from '../support/servers/proxy';
import { startSshd } from '../support/servers/sshd';
import { bareRepository } from '../support/servers/stores';
import { fingerprint } from '../support/tree';
import { create, expectBytes, expectFailure, open, serverCommand } from './opening';

const LINK = 'Open https://login.example/abc to go on';

describeNeeding(['ssh'], 'a stock sshd with a banner', () => {
  let sshd: Awaited<ReturnType<typeof startSshd>>;
  let relay: Awaited<ReturnType<typeof startRelay>>;
  beforeAll(async () => {
    const banner = join(scratch(), 'banner');
    fs.writeFileSync(banner, `This system is protected.\n${LINK}\n`);
    sshd = await startSshd(['Subsystem sftp internal-sftp', `Banner ${banner}`]);
    relay = await startRelay(sshd.port);
  });
  afterAll(() => Promise.all([relay.stop(), sshd.stop()]));

  const fresh = (scheme, command = sshd.command) => {
    const path = scheme.startsWith('git') ? bareRepository() : join(scratch(), 'store');
    const env = { VIO_SSH_COMMAND: command, VIO_SSH_VIO: serverCommand(), GIT_SSH_COMMAND: command };
    return { address: `${scheme}://127.0.0.1:${relay.port}${path}`, env, path };
  };
  const loginsOf = async (action) => {
    const before = relay.connections;
    await action();
    return relay.connections - before;
  };
  const useOnce = async (store, options) => {
    const backend = await create(store, options);
    await backend.put('a', Buffer.from('x'));
    await backend.flush();
    await backend.close();
  };
  /** A config with a socket for masters. A test's own folder may be too long for one. */
  const withSocket = (...lines) => {
    const socket = join(fs.mkdtempSync('/tmp/vio-socket-'), 's');
    const command = sshd.commandWith('ControlMaster auto', `ControlPath ${socket}`, ...lines);
    const control = (order) => spawnSync('sh', ['-c', `${command} -O ${order} 127.0.0.1`]).status === 0;
    const clear = () => {
      control('exit');
      fs.rmSync(join(socket, '..'), { recursive: true });
    };
    return { socket, command, control, clear };
  };

  describe.each(['ssh', 'sftp', 'git+ssh'])('%s', (scheme) => {
    test('logs in once, and shows the banner once', async () => {
      const shown = [];
      expect(await loginsOf(() => useOnce(fresh(scheme), { showLoginMessage: (line) => shown.push(line) }))).toBe(1);
      expect(shown).toEqual(['127.0.0.1 says: This system is protected.', `127.0.0.1 says: ${LINK}`]);
    });

    test('shows a link while the login still waits for it', async () => {
      const opened = join(scratch(), 'opened');
      const command = `[ "$1" = -G ] || { echo ${LINK} >&2; until [ -e ${opened} ]; do sleep 0.05; done; }; ${sshd.command} -q`;
      await useOnce(fresh(scheme, command), { showLoginMessage: (line) => fs.writeFileSync(opened, line) });
      expect(fs.readFileSync(opened, 'utf8')).toContain(LINK);
    });

    test('shows the banner of a refused login, and its cause only in the error', async () => {
      const shown = [];
      const store = fresh(scheme, sshd.commandWith('PubkeyAuthentication no'));
      const backend = await open(store, { showLoginMessage: (line) => shown.push(line) });
      await expectFailure(backend.get('a'), 'failed', /refused( the credentials)?: .*Permission denied/);
      expect(shown.join()).toContain(LINK);
    });

    test("never becomes the master of the user's sessions, and uses one that runs", async () => {
      const { socket, command, control, clear } = withSocket();
      try {
        const backend = await create(fresh(scheme, command));
        expect(fs.existsSync(socket)).toBe(false);
        await backend.close();
        const master = spawn('sh', ['-c', `exec ${command} -N -p ${relay.port} 127.0.0.1`], { stdio: 'ignore' });
        await until(() => fs.existsSync(socket));
        expect(await loginsOf(() => useOnce(fresh(scheme, command)))).toBe(0);
        expect(control('exit')).toBe(true);
        await once(master, 'exit');
      } finally {
        clear();
      }
    });

    test('leaves the lasting master that ControlPersist asks for', async () => {
      const { command, clear } = withSocket('ControlPersist 600');
      const twice = () => useOnce(fresh(scheme, command)).then(() => useOnce(fresh(scheme, command)));
      expect(await loginsOf(twice).finally(clear)).toBe(1);
    });
  });

  test.each(['ssh', 'sftp'])('a commit over %s starts an upload again that was cut', async (scheme) => {
    const { address, env, path } = fresh(scheme);
    const repo = Object.assign(Repo.create({ files: { model: noise(20 * MiB) } }), { env });
    await repo.later('init', '-s', address);
    relay.cutAfter(3 * MiB);
    const { status, stderr } = await repo.start('commit').ended;
    expect([status, stderr]).toEqual([0, expect.stringMatching(/was cut.*Starting that upload again/)]);
    repo.env.VIO_STORE = path;
    expect(fingerprint(await repo.restore('latest'))).toEqual(fingerprint(repo.root));
  });

  test('a git store whose server filters, but sends no single blobs, is fetched whole', async () => {
    const [store, cacheFolder] = [fresh('git+ssh'), scratch()];
    const writer = await create(store);
    const save = (key, seed) => writer.put(key, noise(600_000, seed)).then(() => writer.flush());
    await save('a.tar.zst', 1);
    await save('b.tar.zst', 2);
    const reader = await open(store, { cacheFolder });
    const [a, b] = await Promise.all([reader.get('a.tar.zst'), reader.get('b.tar.zst')]);
    expectBytes(Buffer.concat([a, b]), Buffer.concat([noise(600_000, 1), noise(600_000, 2)]));

    await save('c.tar.zst', 3);
    const before = relay.bytes;
    expectBytes(await (await open(store, { cacheFolder })).get('c.tar.zst'), noise(600_000, 3));
    expect(relay.bytes - before).toBeLessThan(700_000);
  });

  test('a repository that vio makes sends single blobs there too', async () => {
    const path = join(scratch(), 'new.git');
    const writer = await create({ address: `git+${path}` });
    for (const seed of [1, 2]) await writer.put(`${seed}.tar.zst`, noise(600_000, seed));
    await writer.flush();
    const before = relay.bytes;
    const reader = await open({ ...fresh('git+ssh'), address: `git+ssh://127.0.0.1:${relay.port}${path}` });
    expectBytes(await reader.get('1.tar.zst'), noise(600_000, 1));
    expect(relay.bytes - before).toBeLessThan(700_000);
  });

  test('a commit to a git store takes one login and two pushes, and leaves no master', async () => {
    const { address, env, path } = fresh('git+ssh');
    const repo = Object.assign(Repo.create({ files: { model: noise(MiB) } }), { env });
    await repo.later('init', '-s', address);
    const pushes = () => Number(execFileSync('git', ['-C', path, 'rev-list', '--count', 'vio-store']));
    const before = pushes();
    expect(await loginsOf(() => repo.later('commit'))).toBe(1);
    expect(pushes() - before).toBe(2);
    await until(() => relay.openConnections === 0);
  });

  test('a far side without vio is told of sftp://', async () => {
    const store = fresh('ssh');
    const backend = await open(store, { ssh: { remoteVio: 'no-such-vio' } });
    const { hint } = await expectFailure(backend.get('a'), 'failed', /vio was not found/);
    expect(hint).toContain(`Use ${store.address.replace('ssh', 'sftp')},`);
  });
});

describeNeeding(['ssh', 'tcsh'], 'tcsh as the login shell', () => {
  test('takes a path with ! and # in it', async () => {
    const sshd = await startSshd(['ForceCommand tcsh -c "$SSH_ORIGINAL_COMMAND"']);
    try {
      for (const name of ['run!1', 'run#1', `it's $a "b"!! *`]) {
        await create({ address: `ssh://127.0.0.1:${sshd.port}/~/${name}`, env: { VIO_SSH_COMMAND: sshd.command } });
        expect(fs.readdirSync(sshd.home)).toContain(name);
      }
    } finally {
      await sshd.stop();
    }
  });
});
