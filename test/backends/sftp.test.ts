import fs from 'node:fs';
import { join } from 'node:path';
import { readPackets } from '../../backends/sftp/packets';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { freePort } from '../support/servers/loopback';
import { startRelay } from '../support/servers/proxy';
import { SFTP_SERVER, startSshd } from '../support/servers/sshd';
import { describeStores } from '../support/servers/stores';
import { fingerprint } from '../support/tree';
import { conformance } from './conformance';
import { create, expectBytes, expectFailure, keysOf, open, streamOf } from './opening';

const X = Buffer.from('x');

test.each(['sftp://-oProxyCommand=false/x', 'sftp://user:hunter2@127.0.0.1/x', 'sftp://127.0.0.1'])(
  '%j is refused',
  async (address) => {
    const error = await expectFailure(open({ address }), 'usage', /not an sftp address/);
    expect(error.message).not.toContain('hunter2');
  },
);

test('packets are read however the stream is cut, and one that ends early is refused', async () => {
  const bytes = Buffer.from('0000000565000000070000000267ff', 'hex');
  const packets = [];
  for await (const packet of readPackets([...bytes].map((byte) => Buffer.of(byte)))) packets.push(packet);
  expect([packets.map(({ type }) => type), packets[0].uint32()]).toEqual([[0x65, 0x67], 7]);
  expect(() => packets[1].uint32()).toThrow('cut short');
});

describeStores('sftp', 'sftp backend', (stores) => {
  conformance(stores);

  const at = (path, port = stores.server.port) => ({ ...stores.fresh(), address: `sftp://127.0.0.1:${port}${path}` });
  /** OpenSSH's server with those flags, in place of ssh. */
  const served = (flags) => ({ ssh: { command: `exec ${SFTP_SERVER} ${flags} #` } });

  test('what it writes is an ordinary folder store, under a path that is taken literally', () => {
    const path = join(scratch(), `it's $(a) "store"! #1 é`);
    const { address, env } = at(path);
    const repo = Object.assign(Repo.create({ files: { model: noise(MiB) } }), { env });
    repo.ok('init', '-s', address);
    repo.ok('commit');
    const there = new Repo();
    there.ok('checkout', 'latest', '--store', path, '--to', '.');
    expect(fingerprint(there.root)).toEqual(fingerprint(repo.root));
  });

  test("/~/ starts at the server's own first folder", async () => {
    const home = scratch();
    await (await create(at('/~/runs/a'), served(`-d ${home}`))).put('b/c', X);
    expect(fs.readFileSync(join(home, 'runs/a/b/c'))).toEqual(X);
  });

  test('a mistyped path is not created by a put', async () => {
    const store = stores.fresh();
    await expectFailure((await open(store)).put('a/b', X), 'failed', /Cannot write .*no such file or folder/);
    expect(fs.existsSync(store.path)).toBe(false);
  });

  test('a file is synced before its rename, and its folders by the flush', async () => {
    const log = join(scratch(), 'log');
    const backend = await create(stores.fresh(), served(`-e -l DEBUG1 2>${log}`));
    await backend.put('a/b', X);
    await backend.flush();
    const lines = fs.readFileSync(log, 'utf8').replace(/\w{24}/g, 'NAME');
    const steps = [...lines.matchAll(/^(fsync|posix-rename) .*\/store(.*)"/gm)].map(
      ([, step, path]) => `${step} ${path}`,
    );
    // The first rename finds no folder yet.
    expect(steps).toEqual(['fsync /.tmp/NAME', 'posix-rename /a/b', 'posix-rename /a/b', 'fsync /a', 'fsync ']);
  });

  test("a server without OpenSSH's extensions works", async () => {
    const backend = await create(stores.fresh(), served('-P fsync,posix-rename,limits'));
    for (const bytes of [X, noise(MiB), noise(MiB)]) await backend.put('a/b', bytes);
    await backend.flush();
    expectBytes(await backend.get('a/b'), noise(MiB));
  });

  test('a read-only store and a full disk are named, and leave nothing', async () => {
    const store = stores.fresh();
    await create(store);
    await expectFailure((await open(store, served('-R'))).put('a', X), 'failed', /Cannot write .*permission denied/);
    const command = `trap '' XFSZ; ulimit -f 1024; exec ${SFTP_SERVER} #`;
    const full = await open(store, { ssh: { command } });
    const { hint } = await expectFailure(full.put('a', streamOf(noise(20 * MiB))), 'failed', /Cannot write/);
    expect(hint).toContain('quota');
    await full.flush();
    expect(fs.readdirSync(store.path, { recursive: true })).toEqual(['.tmp']);
  });

  test('each member of a group can write, whatever the umask', async () => {
    const store = stores.fresh();
    fs.chmodSync(join(store.path, '..'), 0o2775);
    await (await create(store, served('-u 077'))).put('a/b', X);
    const modes = ['.tmp', 'a', 'a/b'].map((name) => (fs.statSync(join(store.path, name)).mode & 0o7777).toString(8));
    expect(modes).toEqual(['2770', '2770', '640']);
  });

  test('a long listing arrives whole, and a sweep clears only old unfinished files', async () => {
    const store = stores.fresh();
    fs.mkdirSync(join(store.path, '.tmp'), { recursive: true });
    const keys = Array.from({ length: 2100 }, (_, number) => `${number}.json`).sort();
    const [old, recent] = ['a', 'b'].map((digit) => `.tmp/${digit.repeat(24)}`);
    for (const name of [...keys, old, recent, '.tmp/other']) fs.writeFileSync(join(store.path, name), '');
    for (const name of [old, '.tmp/other']) fs.utimesSync(join(store.path, name), 1, 1);
    const backend = await open(store);
    expect(await keysOf(backend)).toEqual(keys);
    expect(await backend.sweep(Date.now() - 3_600_000)).toBe(1);
    expect(fs.readdirSync(join(store.path, '.tmp'))).toEqual(['b'.repeat(24), 'other']);
  });

  test('one connection serves all calls, another follows a cut, and no half file stays', async () => {
    const relay = await startRelay(stores.server.port);
    try {
      const path = join(scratch(), 'store');
      const backend = await create(at(path, relay.port));
      const bytes = noise(12 * MiB);
      await Promise.all([backend.list(''), backend.stat('a'), backend.put('b', X)]);
      expect(relay.connections).toBe(1);
      relay.cutAfter(2 * MiB);
      await expectFailure(backend.put('c', streamOf(bytes)), 'transient', /connection to 127.0.0.1 was cut/);
      relay.cutAfter(2 * MiB);
      await backend.put('a', bytes);
      relay.cutAfter(2 * MiB);
      expectBytes(await backend.get('a'), bytes);
      expect(fs.readdirSync(path, { recursive: true }).sort()).toEqual(['.tmp', 'a', 'b']);
      expect(relay.connections).toBe(4);
    } finally {
      await relay.stop();
    }
  });

  test('each way that a login can fail is named', async () => {
    const failure = async (store, options, kind, message) =>
      expectFailure((await open(store, options)).get('a'), kind, message);
    const withCommand = (command) => ({ ssh: { command }, patience: { attempts: 1 } });
    await failure(
      stores.fresh(),
      withCommand(stores.server.commandWith('PubkeyAuthentication no')),
      'failed',
      /login .* was refused/,
    );
    await failure(at('/x', await freePort()), { patience: { attempts: 2 } }, 'transient', /Cannot reach 127.0.0.1/);
    await failure(
      stores.fresh(),
      withCommand(`echo Welcome!; ${SFTP_SERVER} #`),
      'failed',
      /login script .* printed "Welcome!"/,
    );
    await failure(
      stores.fresh(),
      { ssh: { command: 'cat >/dev/null #' }, patience: { silence: 300, attempts: 1 } },
      'transient',
      /No answer/,
    );
    const withoutSftp = await startSshd();
    await failure(
      at('/x', withoutSftp.port),
      withCommand(withoutSftp.command),
      'failed',
      /SFTP did not start on 127.0.0.1/,
    ).finally(withoutSftp.stop);
  });

  test('an ssh:// address for this server is told to use sftp://', async () => {
    const store = stores.fresh();
    const backend = await open({ ...store, address: store.address.replace('sftp', 'ssh') });
    expect((await expectFailure(backend.get('a'), 'failed', /runs no commands/)).hint).toContain(
      `Use ${store.address},`,
    );
  });
});
