import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { MiB, noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { startProxy } from '../support/servers/proxy';
import { describeStores } from '../support/servers/stores';
import { filesIn, fingerprint } from '../support/tree';

describeStores('s3', 'vio on S3', (stores) => {
  const context = {};
  beforeAll(async () => {
    context.proxy = await startProxy(stores.server.endpoint);
  });
  afterAll(() => context.proxy.stop());

  async function begin(files = {}) {
    const { address, env } = stores.fresh();
    const repo = Repo.create({ files });
    repo.env = { ...env, AWS_ENDPOINT_URL: context.proxy.url, VIO_STORE: address };
    await repo.later('init');
    context.proxy.reset();
    return repo;
  }

  test('requests and bytes for 50,000 small files', async () => {
    const { proxy } = context;
    const repo = await begin();
    execFileSync(process.execPath, [join(__dirname, '../../bench/make-workload.js'), 'small', 'first', repo.root]);
    expect(JSON.parse(await repo.later('commit', '--json')).files).toBe(50_000);
    expect(proxy.requests.length).toBeLessThan(50);

    const clone = repo.clone();
    const path = 'results/trial-250/sample-25000.jsonl';
    proxy.reset();
    expect(await clone.later('cat', 'latest', path)).toBe(repo.read(path));
    expect(proxy.received).toBeLessThan(10 * MiB);

    await clone.later('log');
    proxy.reset();
    expect(JSON.parse(await clone.later('log', '--json'))).toHaveLength(1);
    expect(proxy.requests.map(({ method, url }) => [method, url.includes('list-type=2')])).toEqual([['GET', true]]);
  });

  test('a cut connection and a 503, in mid-upload and mid-download, are retried', async () => {
    const { proxy } = context;
    const repo = await begin({ model: noise(40 * MiB) });
    const isPart = ({ url }) => url.includes('partNumber=2');
    const isRange = ({ url, method }) => method === 'GET' && url.includes('.tar.zst');
    for (const [fault, matches] of [
      ['cut-upload', isPart],
      [503, isPart],
      ['cut-download', isRange],
      [503, isRange],
    ])
      proxy.inject(fault, matches);
    const to = scratch();
    await repo.later('commit');
    await repo.later('checkout', 'latest', '--to', to);
    expect(proxy.requests.filter(({ fault }) => fault)).toHaveLength(4);
    expect(fingerprint(to)).toEqual(fingerprint(repo.root));
  });

  test('gc clears the upload of a killed commit', async () => {
    const { proxy } = context;
    const repo = await begin({ model: noise(40 * MiB) });
    const { child, ended } = repo.start('commit');
    proxy.inject('stall', ({ url }) => url.includes('partNumber=2') && child.kill('SIGKILL'));
    await ended;
    const uploads = async () =>
      (await stores.server.client.listMultipartUploads({ Bucket: stores.server.bucket })).Uploads ?? [];
    expect(await uploads()).toHaveLength(1);
    // The server's times are whole seconds, and gc spares what is not older than itself.
    await new Promise((resolve) => setTimeout(resolve, 1100));
    expect(JSON.parse(await repo.later('gc', '--json')).swept).toBe(1);
    expect(await uploads()).toEqual([]);
  });

  test.each([
    [{ AWS_SECRET_ACCESS_KEY: 'wrong-secret' }, /credential/i],
    [{ VIO_STORE: 's3://no-such-bucket/x' }, /bucket/],
    [{ AWS_ENDPOINT_URL: 'http://127.0.0.1:1' }, /127\.0\.0\.1:1/],
  ])('%j gives one line, and no secret is written anywhere', async (env, cause) => {
    const repo = await begin();
    Object.assign(repo.env, env);
    const { status, stderr } = await repo.start('commit').ended;
    expect([status, stderr.split('\n').length]).toEqual([1, 2]);
    expect(stderr).toMatch(cause);
    expect(stderr + filesIn(repo.root).map((path) => readFileSync(path))).not.toContain(repo.env.AWS_SECRET_ACCESS_KEY);
  });
});
