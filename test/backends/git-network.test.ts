import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { inspect } from 'node:util';
import { MiB, noise } from '../support/random';
import { scratch } from '../support/scratch';
import { startGitHttp } from '../support/servers/git-http';
import { freePort } from '../support/servers/loopback';
import { describeNeeding } from '../support/servers/programs';
import { startProxy, startRelay } from '../support/servers/proxy';
import { bareRepository, describeStores } from '../support/servers/stores';
import { create, expectBytes, expectFailure, open, streamOf } from './opening';

const KEY = 'a.tar.zst';
const BYTES = noise(2 * MiB);

for (const kind of ['git', 'git-lfs']) {
  describeNeeding([kind], `${kind} over HTTP`, () => {
    const root = scratch();
    let server: Awaited<ReturnType<typeof startGitHttp>>;
    let proxy: Awaited<ReturnType<typeof startProxy>>;
    beforeAll(async () => {
      server = await startGitHttp(root);
      proxy = await startProxy(server.url);
    });
    afterEach(() => proxy.reset());
    afterAll(() => Promise.all([proxy.stop(), server.stop()]));

    const at = (name, login = 'user:password', url = proxy.url) => ({
      address: `${kind}+${url.replace('//', `//${login}@`)}/${name}`,
      env: { GIT_TERMINAL_PROMPT: '0' },
    });
    const fresh = (login) => {
      const name = `${randomUUID()}.git`;
      bareRepository(join(root, name));
      return at(name, login);
    };
    const isPush = ({ method, url }) => method === 'POST' && url.endsWith('git-receive-pack');
    const isUpload =
      kind === 'git' ? (one) => isPush(one) && !one.headers['content-length'] : (one) => one.method === 'PUT';
    const isDownload = ({ url }) => (kind === 'git' ? url.endsWith('/git-upload-pack') : url.startsWith('/objects/'));

    test('an upload and a download outlast cuts and a 503', async () => {
      const store = fresh();
      const writer = await create(store);
      for (const fault of ['cut-upload', 503, 'lose-answer']) proxy.inject(fault, isUpload);
      await writer.put(KEY, streamOf(BYTES));
      await writer.flush();
      const reader = await open(store);
      await reader.stat(KEY);
      for (const fault of ['cut-download', 503, 503]) proxy.inject(fault, isDownload);
      expectBytes(await reader.get(KEY), BYTES);
      expect(proxy.requests.filter(({ fault }) => fault)).toHaveLength(6);
    });

    test('an upload that keeps failing publishes nothing', async () => {
      const store = fresh();
      const writer = await create(store, { patience: { attempts: 2 } });
      proxy.inject(503, isUpload, Number.POSITIVE_INFINITY);
      const saving = writer.put(KEY, streamOf(BYTES)).then(() => writer.flush());
      await expectFailure(saving, 'transient', /^Cannot (push|upload) to/);
      expect(await (await open(store)).list('')).toEqual([]);
    });

    test('wrong credentials are named and not shown', async () => {
      const backend = await open(fresh('user:hunter2'));
      const error = await expectFailure(backend.get('vio-store.json'), 'failed', /refused the credentials/);
      expect(inspect([error, backend.address, backend.locate(KEY)])).not.toContain('hunter2');
    });

    test('a missing repository and an unreachable host are named', async () => {
      await expectFailure((await open(at('none.git'))).get('a'), 'failed', /no git repository at/);
      const away = await open(at('a.git', 'user', `http://127.0.0.1:${await freePort()}`), {
        patience: { attempts: 2 },
      });
      await expectFailure(away.get('a'), 'transient', /Cannot reach/);
    });

    test('a server that says nothing is cut', async () => {
      proxy.inject('stall');
      const backend = await open(fresh(), { patience: { silence: 1000, attempts: 1 } });
      await expectFailure(backend.get('a'), 'transient', /No answer from/);
    });
  });
}

describeStores('ssh', 'git over ssh', (stores) => {
  test('a push and a fetch outlast a cut', async () => {
    const relay = await startRelay(stores.server.port);
    try {
      const address = `git+ssh://127.0.0.1:${relay.port}${bareRepository()}`;
      const store = { address, env: { GIT_SSH_COMMAND: stores.server.command } };
      const writer = await create(store);
      await writer.put(KEY, BYTES);
      relay.cutAfter(MiB);
      await writer.flush();
      relay.cutAfter(MiB);
      expectBytes(await (await open(store)).get(KEY), BYTES);
      expect(relay.bytes).toBeGreaterThan(5.5 * MiB);
    } finally {
      await relay.stop();
    }
  });
});
