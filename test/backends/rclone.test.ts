import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { shellQuote } from '../../src/base/text';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { findProgram } from '../support/servers/programs';
import { describeStores } from '../support/servers/stores';
import { filesIn, fingerprint } from '../support/tree';
import { conformance } from './conformance';
import { create, expectBytes, expectFailure, keysOf, open, streamOf } from './opening';

test.each(['rclone:', 'rclone:name', 'rclone:/a:b', 'rclone:--config=x:y', 'rclone:a:b\nc'])(
  '%j is refused',
  (address) => expectFailure(open({ address }), 'usage', /not an rclone address/),
);

test('a missing rclone is named', async () => {
  const backend = await open({ address: 'rclone:disk:/x', env: { PATH: scratch() } });
  expect((await expectFailure(backend.get('a'), 'failed', /rclone was not found/)).hint).toContain(
    'apt install rclone',
  );
});

describeStores('rclone', 'rclone backend', (stores) => {
  conformance(stores);

  /** The store, through an rclone that first runs a line of shell. */
  const wrapped = (store, line) => {
    const folder = scratch();
    const script = `#!/bin/sh\n${line}\nexec ${shellQuote(findProgram('rclone'))} "$@"\n`;
    fs.writeFileSync(join(folder, 'rclone'), script, { mode: 0o755 });
    return { ...store, env: { ...store.env, PATH: `${folder}:${process.env.PATH}` } };
  };

  test('a crypt remote shows no name and no content, and gives all back', () => {
    const [folder, RCLONE_CONFIG] = [scratch(), join(scratch(), 'rclone.conf')];
    const env = { ...process.env, RCLONE_CONFIG };
    execFileSync('rclone', ['config', 'create', 'vault', 'crypt', `remote=${folder}`, 'password=right'], {
      env,
      stdio: 'ignore',
    });
    const repo = Object.assign(Repo.create({ files: { model: noise(2 * MiB) } }), { env });
    repo.ok('init', '-s', 'rclone:vault:project');
    repo.ok('commit', '-m', 'a secret message');
    for (const path of filesIn(folder)) {
      expect(path.slice(folder.length)).not.toMatch(/project|snapshots|json/);
      for (const plain of ['a secret message', noise(64)]) expect(fs.readFileSync(path).includes(plain)).toBe(false);
    }
    const other = Object.assign(new Repo(), { env });
    other.ok('checkout', 'latest', '--store', 'rclone:vault:project', '--to', '.');
    expect(fingerprint(other.root)).toEqual(fingerprint(repo.root));
  });

  test('an inline remote is taken from the user, and never from .vio.ini', async () => {
    const { env, path } = stores.fresh();
    const trace = join(scratch(), 'ran');
    Object.assign(process.env, wrapped({ env }, `touch ${trace}`).env);
    const repo = Repo.create();
    for (const address of [`rclone::local:${path}`, `rclone:disk,copy_links=true:${path}`]) {
      for (const text of [`store = ${address}`, `store = far\n[remotes]\nfar = ${address}`]) {
        await expect(repo.write({ '.vio.ini': text }).log()).rejects.toThrow('no configured rclone remote');
      }
    }
    expect(fs.existsSync(trace)).toBe(false);
    await expect(repo.log({ store: `rclone::local:${path}` })).rejects.toThrow('There is no vio store');
    expect(fs.existsSync(trace)).toBe(true);
  });

  test('an unknown remote is named, and the options of an inline one are not shown', async () => {
    const unknown = await open({ address: 'rclone:nowhere,pass="hunter2:x":runs' });
    const error = await expectFailure(unknown.get('a'), 'failed', /Cannot open rclone:nowhere,\*\*\*:runs/);
    expect(error.hint).toContain('rclone listremotes');
    expect(inspect([error, unknown.locate('a')])).not.toContain('hunter2');
  });

  test('an rclone that is killed is started again, and leaves no half object', async () => {
    const [store, pidFile] = [stores.fresh(), join(scratch(), 'pid')];
    const backend = await create(wrapped(store, `echo $$ >${pidFile}`));
    const bytes = noise(12 * MiB);
    async function* killing() {
      yield bytes;
      process.kill(Number(fs.readFileSync(pidFile, 'utf8')), 'SIGKILL');
      yield bytes;
    }
    await expectFailure(backend.put('a', killing()), 'transient', /was cut/);
    await backend.put('b', streamOf(bytes));
    expectBytes(await backend.get('b'), bytes);
    expect(filesIn(store.path)).toEqual([join(store.path, 'b')]);
  });

  test('a write that the provider refuses fails the put', async () => {
    const store = stores.fresh();
    const backend = await create(wrapped(store, "trap '' XFSZ; ulimit -f 1024"));
    for (const size of [MiB + 1000, 12 * MiB])
      await expectFailure(backend.put('a', noise(size)), 'failed', /file too large/);
    expect(await keysOf(backend)).toEqual([]);
  });

  test('a listing that fails is never taken for a short one', async () => {
    const store = wrapped(
      stores.fresh(),
      'if [ "$1" = lsjson ]; then echo []; echo "ERROR : a: denied" >&2; exit 1; fi',
    );
    const backend = await create(store);
    await backend.put('a/b', Buffer.from('x'));
    await expectFailure(backend.list(''), 'failed', /Cannot list .*denied/);
  });

  test('an object that is put again unchanged stays in place', async () => {
    const store = stores.fresh();
    const backend = await create(store);
    await backend.put('a', Buffer.from('x'));
    fs.utimesSync(join(store.path, 'a'), 1, 1);
    await backend.put('a', Buffer.from('x'));
    expect(await backend.stat('a')).toMatchObject({ time: 1000 });
  });
});
