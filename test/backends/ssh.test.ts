import { existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { MiB, noise } from '../support/random';
import { scratch } from '../support/scratch';
import { freePort } from '../support/servers/loopback';
import { startRelay } from '../support/servers/proxy';
import { describeStores } from '../support/servers/stores';
import { conformance } from './conformance';
import { create, expectBytes, expectFailure, keysOf, open, serverCommand, streamOf } from './opening';

test.each([
  'ssh://-oProxyCommand=false/x',
  'ssh://-oProxyCommand=false@127.0.0.1/x',
  'ssh://user@-oProxyCommand=false/x',
  'ssh://`false`/x',
  'ssh://$(false)@127.0.0.1/x',
  'ssh://127.0.0.1:-1/x',
  'ssh://127.0.0.1/x\nfalse',
  'ssh://user:hunter2@127.0.0.1/x',
  'ssh://127.0.0.1',
])('%j is refused', async (address) => {
  const error = await expectFailure(open({ address }), 'usage', /not an ssh address/);
  expect(error.message).not.toContain('hunter2');
});

describeStores('ssh', 'ssh backend', (stores) => {
  conformance(stores);

  const at = (path, port = stores.server.port) => ({ ...stores.fresh(), address: `ssh://127.0.0.1:${port}${path}` });

  test('a path is taken literally, from the home folder after /~/', async () => {
    const name = `it's $(touch ran); a "store" #1`;
    await (await create(at(`/~/${name}`))).put('a', Buffer.from('x'));
    expect(readFileSync(join(stores.server.home, name, 'a'), 'utf8')).toBe('x');
  });

  test('a mistyped path is not created by a put', async () => {
    const store = stores.fresh();
    await expectFailure((await open(store)).put('a', streamOf(noise(8 * MiB))), 'failed', /127.0.0.1: Cannot write/);
    expect(existsSync(store.path)).toBe(false);
  });

  test('a listing longer than one message arrives whole', async () => {
    const store = stores.fresh();
    mkdirSync(store.path);
    const keys = Array.from({ length: 2100 }, (_, number) => `${number}.json`).sort();
    for (const key of keys) writeFileSync(join(store.path, key), '');
    expect(await keysOf(await open(store))).toEqual(keys);
  });

  test('no symlink leads out of the store', async () => {
    const [store, outside] = [stores.fresh(), scratch()];
    writeFileSync(join(outside, 'secret'), 'secret');
    const backend = await create(store);
    for (const name of ['folder', '.tmp']) symlinkSync(outside, join(store.path, name));
    symlinkSync(join(outside, 'secret'), join(store.path, 'file'));
    for (const call of [
      () => backend.get('file'),
      () => backend.get('folder/secret'),
      () => backend.stat('folder/secret'),
      () => backend.delete('folder/secret'),
      () => backend.list('folder/'),
      () => backend.put('new', Buffer.from('x')),
      () => backend.sweep(Number.POSITIVE_INFINITY),
    ]) {
      await expectFailure(call(), 'failed', /is a symlink/);
    }
    expect(await backend.list('')).toEqual([]);
    expect(readdirSync(outside)).toEqual(['secret']);
  });

  test('one connection serves all calls, and another follows a cut', async () => {
    const relay = await startRelay(stores.server.port);
    try {
      const backend = await create(at(join(scratch(), 'store'), relay.port));
      const bytes = noise(8 * MiB);
      await Promise.all([backend.list(''), backend.stat('a'), backend.put('b', Buffer.from('x'))]);
      expect(relay.connections).toBe(1);
      relay.cutAfter(2 * MiB);
      await backend.put('a', bytes);
      relay.cutAfter(2 * MiB);
      expectBytes(await backend.get('a'), bytes);
      relay.cutAfter(2 * MiB);
      await expectFailure(backend.put('c', streamOf(bytes)), 'transient', /connection to 127.0.0.1 was cut/);
      expect(await keysOf(backend)).toEqual(['a', 'b']);
      expect(relay.connections).toBe(4);
    } finally {
      await relay.stop();
    }
  });

  test.each([
    ['no vio', () => 'no-such-vio', /vio was not found on 127.0.0.1/],
    ['a chatty login', () => `echo Welcome!; ${serverCommand()}`, /login script on 127.0.0.1 printed "Welcome!"/],
    ['another version', () => 'echo vio-protocol 99; :', /version 99 of vio's protocol/],
    ['a vio that fails', () => 'echo Node is too old >&2; false', /did not start on 127.0.0.1: Node is too old/],
  ])('%s on the far side is named', async (_, remoteVio, message) => {
    const backend = await open(stores.fresh(), { ssh: { remoteVio: remoteVio() } });
    expect((await expectFailure(backend.get('vio-store.json'), 'failed', message)).hint).toBeTruthy();
  });

  test('a refused login, an unreachable host and a missing ssh are named', async () => {
    const command = `${stores.server.command} -o PubkeyAuthentication=no`;
    const refused = await open(stores.fresh(), { ssh: { command } });
    await expectFailure(refused.get('a'), 'failed', /login to 127.0.0.1 was refused.*Permission denied/);
    const unreachable = await open(at('/x', await freePort()), { patience: { attempts: 2 } });
    await expectFailure(unreachable.get('a'), 'transient', /Cannot reach 127.0.0.1.*Connection refused/);
    const without = await open(stores.fresh(), { ssh: { command: 'no-such-ssh' } });
    await expectFailure(without.get('a'), 'failed', /ssh command was not found/);
  });

  test('a far side that says nothing is cut', async () => {
    const options = { ssh: { remoteVio: 'cat >/dev/null; :' }, patience: { silence: 500, attempts: 1 } };
    await expectFailure((await open(stores.fresh(), options)).get('a'), 'transient', /No answer from ssh:/);
  });
});
