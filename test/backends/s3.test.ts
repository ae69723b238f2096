import { execFile } from 'node:child_process';
import { hash } from 'node:crypto';
import { readdirSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { inspect, promisify } from 'node:util';
import { openS3 } from '../../backends/s3/backend';
import { MOST_PARTS, PART_PLAN } from '../../backends/s3/parts';
import { mapConcurrently } from '../../src/base/concurrency';
import { MiB, noise } from '../support/random';
import { scratch } from '../support/scratch';
import { freePort, listen } from '../support/servers/loopback';
import { describeNeeding } from '../support/servers/programs';
import { startProxy } from '../support/servers/proxy';
import { describeStores } from '../support/servers/stores';
import { conformance } from './conformance';
import { bundle, closedAfterTest, create, expectBytes, expectFailure, keysOf, open, streamOf } from './opening';

const KEY = 'a.tar.zst';
const LARGE = noise(26 * MiB);
const isPart = (number) => (request) => request.url.includes(`partNumber=${number}`);
const isCompletion = ({ method, url }) => method === 'POST' && url.includes('uploadId');

test('parts are equal for 70 GiB, and reach terabytes within the limits of S3', () => {
  const sizes = Array.from({ length: MOST_PARTS }, (_, position) => PART_PLAN.sizeOf(position + 1));
  expect(sizes.filter((size) => size === sizes[0]).length * sizes[0]).toBeGreaterThan(70 * 2 ** 30);
  expect(sizes.reduce((sum, size) => sum + size)).toBeGreaterThan(2.9 * 2 ** 40);
  expect(sizes.at(-1)).toBeLessThan(5 * 2 ** 30);
});

test.each(['s3://', 's3://key:hunter2@bucket/x', 's3://bucket/../other'])('%s is refused', async (address) => {
  const error = await expectFailure(open({ address }), 'usage', /not an S3 address/);
  expect(error.message).not.toContain('hunter2');
});

test('a bucket in another region is followed there', async () => {
  const server = createServer(({ headers }, response) => {
    if (headers.authorization.includes('/eu-west-1/')) response.end('found');
    else response.writeHead(301, { 'x-amz-bucket-region': 'eu-west-1' }).end();
  });
  const { port, stop } = await listen(server);
  const env = { AWS_ENDPOINT_URL: `http://127.0.0.1:${port}`, AWS_ACCESS_KEY_ID: 'a', AWS_SECRET_ACCESS_KEY: 'b' };
  const backend = await open({ address: 's3://bucket', env });
  expect(String(await backend.get('a').finally(stop))).toBe('found');
});

describeStores('s3', 'S3 backend', (stores) => {
  conformance(stores);

  let proxy: Awaited<ReturnType<typeof startProxy>>;
  beforeAll(async () => {
    proxy = await startProxy(stores.server.endpoint);
  });
  afterEach(() => proxy.reset());
  afterAll(() => proxy.stop());

  const proxied = (options = {}) => open(stores.fresh(), { ...options, s3: { endpoint: proxy.url, ...options.s3 } });
  const withEnv = (env) => ({ ...stores.fresh(), env: { ...stores.server.env, ...env } });
  const placeOf = ({ address }, key) => ({ Bucket: stores.server.bucket, Key: `${address.split('/')[3]}/${key}` });
  const faults = () => proxy.requests.filter(({ fault }) => fault).length;

  test('a short stream is one request, with no hash of its payload', async () => {
    await (await proxied()).put(KEY, streamOf(noise(3 * MiB)));
    expect(proxy.requests).toMatchObject([{ method: 'PUT', headers: { 'x-amz-content-sha256': 'UNSIGNED-PAYLOAD' } }]);
  });

  test.each([
    ['stream', () => streamOf(LARGE)],
    ['buffer', () => LARGE],
  ])('a large %s outlasts a cut, a 503 and a lost answer, and only those parts are sent again', async (_, body) => {
    const backend = await proxied();
    proxy.inject('cut-upload', isPart(1));
    proxy.inject(503, isPart(2));
    proxy.inject('lose-answer', isCompletion);
    await backend.put(KEY, body());
    expect([1, 2, 3].map((number) => proxy.requests.filter(isPart(number)).length)).toEqual([2, 2, 1]);
    expectBytes(await backend.get(KEY), LARGE);
  });

  test('a short stream and a download outlast a cut, a 503 and silence', async () => {
    const backend = await proxied({ patience: { silence: 1000 } });
    const bytes = noise(4 * MiB);
    for (const fault of ['cut-upload', 503]) proxy.inject(fault);
    await backend.put(KEY, streamOf(bytes));
    for (const fault of ['cut-download', 503, 'stall']) proxy.inject(fault);
    expectBytes(await backend.get(KEY, { offset: 5, length: 3 * MiB }), bytes.subarray(5, 5 + 3 * MiB));
    expect(faults()).toBe(5);
  });

  test('a part that keeps failing leaves no object and no upload', async () => {
    const backend = await proxied({ patience: { attempts: 2 } });
    proxy.inject(503, isPart(2), Number.POSITIVE_INFINITY);
    await expectFailure(backend.put(KEY, streamOf(LARGE)), 'transient', /HTTP 503/);
    expect(await backend.stat(KEY)).toBeUndefined();
    expect(await backend.sweep(Number.POSITIVE_INFINITY)).toBe(0);
  });

  test('an abort ends a stalled upload and clears it', async () => {
    const controller = new AbortController();
    const backend = await proxied({ signal: controller.signal });
    proxy.inject('stall', (request) => isPart(2)(request) && setImmediate(() => controller.abort('stop')));
    await expect(backend.put(KEY, streamOf(LARGE))).rejects.toBe('stop');
    expect(proxy.requests.at(-1).method).toBe('DELETE');
  });

  test('the stream is not read further ahead than four parts', async () => {
    const controller = new AbortController();
    const backend = await proxied({ signal: controller.signal, patience: { silence: 400, attempts: 1 } });
    proxy.inject('stall', ({ method }) => method === 'PUT', Number.POSITIVE_INFINITY);
    let read = 0;
    async function* endless() {
      for (; ; read++) yield LARGE.subarray(0, MiB);
    }
    await expectFailure(backend.put(KEY, endless()), 'transient', /No answer/);
    expect(read).toBeLessThanOrEqual(48);
  });

  test('parts that outgrow the memory go through a file that leaves no trace', async () => {
    const { address, env } = stores.fresh();
    Object.assign(process.env, env);
    const options = { cacheFolder: scratch(), s3: { endpoint: proxy.url } };
    const plan = { sizeOf: (number) => 5 * MiB * number, memory: 20 * MiB };
    const backend = closedAfterTest(await openS3(address, options, plan));
    proxy.inject('cut-upload', isPart(2));
    await backend.put(KEY, streamOf(LARGE));
    expectBytes(await backend.get(KEY), LARGE);
    expect(readdirSync(options.cacheFolder)).toEqual([]);
  });

  test('sweep aborts only old uploads under its prefix', async () => {
    const [store, other] = [stores.fresh(), stores.fresh()];
    for (const one of [store, other]) await stores.server.client.createMultipartUpload(placeOf(one, KEY));
    const backend = await open(store);
    expect(await backend.sweep(Date.now() - 60_000)).toBe(0);
    expect(await backend.sweep(Date.now() + 60_000)).toBe(1);
    expect(await backend.sweep(Date.now() + 60_000)).toBe(0);
    expect(await (await open(other)).sweep(Date.now() + 60_000)).toBe(1);
  });

  test('a listing is paged, and leaves out what is not a key', async () => {
    const store = stores.fresh();
    const keys = Array.from({ length: 1005 }, (_, number) => `notes/${number}.json`).sort();
    const direct = await open(store);
    await mapConcurrently(keys, 16, (key) => direct.put(key, Buffer.from('x')));
    for (const key of ['notes/', 'notes/.DS_Store', 'notes/a b']) {
      await stores.server.client.putObject({ ...placeOf(store, key), Body: 'x' });
    }
    proxy.inject(503, ({ url }) => url.includes('continuation-token'));
    expect(await keysOf(await open(store, { s3: { endpoint: proxy.url } }))).toEqual(keys);
    expect(proxy.requests).toHaveLength(3);
  });

  test('the storage class goes with tarballs, and encryption with every object', async () => {
    const s3 = { storageClass: 'STANDARD_IA', kmsKeyId: 'key-1' };
    const backend = await proxied({ s3, patience: { attempts: 1 } });
    proxy.inject(503, undefined, 2);
    for (const key of [KEY, 'a.json']) await expectFailure(backend.put(key, Buffer.from('x')), 'transient', /503/);
    const sent = (name) => proxy.requests.map(({ headers }) => headers[`x-amz-${name}`]);
    expect(sent('storage-class')).toEqual(['STANDARD_IA', undefined]);
    expect(sent('server-side-encryption')).toEqual(['aws:kms', 'aws:kms']);
    expect(sent('server-side-encryption-aws-kms-key-id')).toEqual(['key-1', 'key-1']);
  });

  test('a profile gives credentials and an endpoint, with no region, no warning and nothing left running', async () => {
    const { AWS_ACCESS_KEY_ID: id, AWS_SECRET_ACCESS_KEY: secret } = stores.server.env;
    const config = join(scratch(), 'config');
    const endpoint = proxy.url.replace('127.0.0.1', 'localhost');
    // The default profile keeps the request on loopback even if the named one is overlooked.
    const fallback = `[default]\nendpoint_url=http://127.0.0.1:${await freePort()}`;
    const lab = `[profile lab]\naws_access_key_id=${id}\naws_secret_access_key=${secret}\nendpoint_url=${endpoint}`;
    writeFileSync(config, `${fallback}\n${lab}`);
    const program = bundle(`require('./backends/open')
      .openBackend({ backend: 's3', location: process.argv[2] }, { s3: { profile: 'lab' } })
      .then((backend) => backend.list('').then(console.log).then(() => backend.close()))`);
    const env = {
      NODE_PATH: join(__dirname, '../../node_modules'),
      AWS_CONFIG_FILE: config,
      AWS_EC2_METADATA_DISABLED: 'true',
      HOME: scratch(),
    };
    const output = await promisify(execFile)(process.execPath, [program, stores.fresh().address], { env });
    expect(output).toEqual({ stdout: '[]\n', stderr: '' });
    expect(proxy.requests[0].url).toMatch(/^\/vio-test/);
  });

  test.each([
    [{ AWS_SECRET_ACCESS_KEY: 'hunter2' }, /refused the credentials \(SignatureDoesNotMatch\)/],
    [{ AWS_ACCESS_KEY_ID: 'hunter2' }, /refused the credentials \(InvalidAccessKeyId\)/],
    [{ AWS_ACCESS_KEY_ID: '', AWS_SECRET_ACCESS_KEY: '' }, /no usable AWS credentials/],
  ])('the credentials %j are named as the cause, and not shown', async (env, message) => {
    const backend = await open(withEnv(env));
    const error = await expectFailure(backend.get('vio-store.json'), 'failed', message);
    expect(inspect(error)).not.toMatch(/hunter2|testaccess|testsecret/);
    await expectFailure(backend.stat('vio-store.json'), 'failed', message);
  });

  test('under a policy that is limited to the prefix, an absent key is told from a denied one', async () => {
    const { client } = stores.server;
    const Bucket = 'limited';
    const allow = (Action, path, Condition) => ({
      Effect: 'Allow',
      Principal: { AWS: ['arn:aws:iam:::user/guest'] },
      Action,
      Resource: `arn:aws:s3:::${Bucket}${path}`,
      Condition,
    });
    const Statement = [
      allow('s3:ListBucket', '', { StringLike: { 's3:prefix': 'mine/*' } }),
      allow(['s3:GetObject', 's3:PutObject', 's3:DeleteObject'], '/mine/*'),
      { ...allow('s3:GetObject', '/mine/denied'), Effect: 'Deny' },
    ];
    await client.createBucket({ Bucket });
    await client.putBucketPolicy({ Bucket, Policy: JSON.stringify({ Version: '2012-10-17', Statement }) });
    const { env } = withEnv({ AWS_ACCESS_KEY_ID: 'guestaccess', AWS_SECRET_ACCESS_KEY: 'guestsecret' });
    const backend = await create({ address: 's3://limited/mine', env });
    for (const key of ['absent.not', 'denied']) await backend.put(key, Buffer.from('x'));
    await expectFailure(backend.get('absent'), 'missing', /absent is missing/);
    expect(await backend.stat('absent')).toBeUndefined();
    await expectFailure(backend.get('denied'), 'failed', /is denied/);
    await expectFailure(backend.stat('denied'), 'failed', /is denied/);
    await expectFailure((await open({ address: 's3://limited/other', env })).get('absent'), 'failed', /is denied/);
  });

  test('every upload carries its MD5, as a bucket with Object Lock demands', async () => {
    const backend = await proxied();
    await backend.put('a.json', Buffer.from('{}'));
    await backend.put(KEY, streamOf(LARGE.subarray(0, 13 * MiB)));
    const sent = proxy.requests.filter(({ method }) => method === 'PUT').map(({ headers }) => headers['content-md5']);
    const parts = [Buffer.from('{}'), LARGE.subarray(0, 12 * MiB), LARGE.subarray(12 * MiB, 13 * MiB)];
    expect(sent.sort()).toEqual(parts.map((part) => hash('md5', part, 'base64')).sort());
  });

  // A bucket has no folders and no rename, which rclone makes up for. It is tested here so that Ceph starts only once.
  describeNeeding(['rclone'], 'through rclone', () => {
    conformance({
      fresh() {
        const { endpoint, env } = stores.server;
        const remote = {
          TYPE: 's3',
          PROVIDER: 'Ceph',
          ENDPOINT: endpoint,
          ACCESS_KEY_ID: env.AWS_ACCESS_KEY_ID,
          SECRET_ACCESS_KEY: env.AWS_SECRET_ACCESS_KEY,
        };
        const variables = Object.entries(remote).map(([name, value]) => [`RCLONE_CONFIG_CEPH_${name}`, value]);
        return { address: stores.fresh().address.replace('s3://', 'rclone:ceph:'), env: Object.fromEntries(variables) };
      },
    });
  });

  test('a missing bucket is not a missing object', async () => {
    const backend = await open({ ...stores.fresh(), address: 's3://no-such-bucket/x' });
    for (const call of [() => backend.get('a'), () => backend.stat('a'), () => backend.create()]) {
      const { hint } = await expectFailure(call(), 'failed', /The bucket no-such-bucket does not exist/);
      expect(hint).toContain('aws s3 mb s3://no-such-bucket --endpoint-url http://127.0.0.1');
    }
  });

  test('an unreachable host is named', async () => {
    const store = withEnv({ AWS_ENDPOINT_URL: `http://127.0.0.1:${await freePort()}` });
    const backend = await open(store, { patience: { attempts: 2 } });
    await expectFailure(backend.get('a'), 'transient', /Cannot reach .*127.0.0.1.*connection was refused/);
  });
});
