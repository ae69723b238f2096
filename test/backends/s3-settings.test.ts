// Credentials, certificates and proxies. A stand-in for S3 that holds nothing shows what reaches it, and how.
import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { join } from 'node:path';
import { proxyFor, readProxySettings } from '../../backends/s3/proxy';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { listen } from '../support/servers/loopback';
import { describeNeeding } from '../support/servers/programs';
import { expectFailure, open } from './opening';

const KEYS = { AWS_ACCESS_KEY_ID: 'from-env', AWS_SECRET_ACCESS_KEY: 'secret' };
const servers = [];
afterEach(() => Promise.all(servers.splice(0).map((server) => server.stop())));

async function start(server) {
  servers.push(await listen(server));
  return `127.0.0.1:${servers.at(-1).port}`;
}

function noSuchKey(requests) {
  return (request, response) => {
    requests.push(request);
    response.writeHead(404).end('<Error><Code>NoSuchKey</Code></Error>');
  };
}

function configFile(text) {
  const file = join(scratch(), 'config');
  writeFileSync(file, text);
  return file;
}

/** Returns the id of the key that signed the request. */
async function signer(env, options) {
  const requests = [];
  const AWS_ENDPOINT_URL = `http://${await start(http.createServer(noSuchKey(requests)))}`;
  const backend = await open({ address: 's3://bucket', env: { ...env, AWS_ENDPOINT_URL } }, options);
  await expectFailure(backend.get('a'), 'missing', /missing/);
  return /Credential=([^/]+)/.exec(requests[0].headers.authorization)[1];
}

/** Returns the stderr of the built program. */
async function vioLog(env, ini = '') {
  const repo = Object.assign(Repo.create({ files: { '.vio.ini': `store = s3://bucket\n${ini}` } }), { env });
  return (await repo.start('log').ended).stderr;
}

test('a server that is busy from the first request on gets all attempts', async () => {
  let requests = 0;
  const busy = http.createServer((_, response) => {
    // Longer than a store that has never answered is tried for.
    setTimeout(() => response.writeHead(++requests < 3 ? 503 : 200).end('<html>'), requests === 0 ? 2100 : 0);
  });
  const backend = await open({
    address: 's3://bucket',
    env: { ...KEYS, AWS_ENDPOINT_URL: `http://${await start(busy)}` },
  });
  expect(String(await backend.get('a'))).toBe('<html>');
});

test('keys in the environment beat AWS_PROFILE, and the profile of .vio.ini beats both', async () => {
  const requests = [];
  const AWS_ENDPOINT_URL = `http://${await start(http.createServer(noSuchKey(requests)))}`;
  const AWS_CONFIG_FILE = configFile('[profile lab]\r\naws_access_key_id=from-lab\r\naws_secret_access_key=secret\r\n');
  const env = { AWS_ENDPOINT_URL, AWS_CONFIG_FILE, AWS_PROFILE: 'lab' };
  await vioLog(env);
  await vioLog({ ...env, ...KEYS });
  await vioLog({ ...env, ...KEYS }, '[s3]\nprofile = lab');
  const signers = requests.map(({ headers }) => /Credential=([^/]+)/.exec(headers.authorization)[1]);
  expect(signers).toEqual(['from-lab', 'from-env', 'from-lab']);
});

test('a profile that this machine lacks is named', async () => {
  const store = { address: 's3://bucket', env: KEYS };
  const { hint } = await expectFailure(
    open(store, { s3: { profile: 'lab' } }),
    'failed',
    /^.vio.ini names .* lab, which/,
  );
  expect(hint).toBe('Make it with `aws configure --profile lab`, or remove `profile` under [s3] in .vio.ini.');
  await expectFailure(open({ ...store, env: { AWS_PROFILE: 'lab' } }), 'failed', /^AWS_PROFILE names/);
});

test('a slow credential_process is not taken for a silent server', async () => {
  const answer = configFile('{"Version": 1, "AccessKeyId": "from-process", "SecretAccessKey": "secret"}');
  const AWS_CONFIG_FILE = configFile(`[default]\ncredential_process = sleep 3 && cat ${answer}`);
  expect(await signer({ AWS_CONFIG_FILE }, { patience: { silence: 2000, attempts: 1 } })).toBe('from-process');
});

test('a plain HTTP request goes to HTTP_PROXY with its whole URL and the login', async () => {
  const requests = [];
  const HTTP_PROXY = `me:pass%40word@${await start(http.createServer(noSuchKey(requests)))}`;
  const backend = await open({ address: 's3://bucket', env: { ...KEYS, HTTP_PROXY } });
  await expectFailure(backend.get('a'), 'missing', /missing/);
  expect(requests[0].url).toMatch(/^http:\/\/127.0.0.1:9\/bucket\/a/);
  expect(atob(requests[0].headers['proxy-authorization'].slice('Basic '.length))).toBe('me:pass@word');
});

test.each([
  ['', true],
  ['*', false],
  ['localhost, Example.org', false],
  ['.example.org', false],
  ['s3.example.org:9000', false],
  ['s3.example.org:9001', true],
  ['ample.org', true],
])('NO_PROXY=%s', (NO_PROXY, isProxied) => {
  Object.assign(process.env, { HTTPS_PROXY: 'http://127.0.0.1:9', NO_PROXY });
  expect(proxyFor(new URL('https://s3.example.org:9000'), readProxySettings()) !== undefined).toBe(isProxied);
});

describeNeeding(['openssl'], 'an https endpoint', () => {
  const [key, cert] = ['key', 'cert'].map((name) => join(scratch(), name));
  beforeAll(() => {
    const subject = ['-subj', '/CN=test', '-addext', 'subjectAltName=IP:127.0.0.1,DNS:localhost'];
    const flags = ['-x509', '-newkey', 'rsa:2048', '-nodes', '-keyout', key, '-out', cert];
    execFileSync('openssl', ['req', ...flags, ...subject], { stdio: 'ignore' });
  });
  const startEndpoint = () =>
    start(https.createServer({ key: readFileSync(key), cert: readFileSync(cert) }, noSuchKey([])));

  test('is trusted through AWS_CA_BUNDLE or ca_bundle', async () => {
    const env = { ...KEYS, AWS_ENDPOINT_URL: `https://${await startEndpoint()}` };
    expect(await vioLog(env)).toMatch(/is not trusted.*Set AWS_CA_BUNDLE/s);
    expect(await vioLog({ ...env, AWS_CA_BUNDLE: cert })).toContain('There is no vio store');
    expect(await vioLog({ ...env, AWS_CONFIG_FILE: configFile(`[default]\nca_bundle = ${cert}`) })).toContain(
      'There is no vio store',
    );
    expect(await vioLog({ ...env, AWS_CA_BUNDLE: key })).toContain('it holds none');
  });

  test('is reached through HTTPS_PROXY, unless NO_PROXY names it', async () => {
    const tunnels = [];
    const proxy = http.createServer().on('connect', ({ url, headers }, client) => {
      if (!headers['proxy-authorization']) return client.end('HTTP/1.1 407 Login\r\ncontent-length: 0\r\n\r\n');
      tunnels.push(url);
      const upstream = net.connect(Number(url.split(':')[1]), '127.0.0.1').on('error', () => {});
      client.write('HTTP/1.1 200 OK\r\n\r\n');
      client.pipe(upstream).pipe(client);
    });
    const [endpoint, via] = [await startEndpoint(), await start(proxy)];
    const env = {
      ...KEYS,
      AWS_ENDPOINT_URL: `https://${endpoint}`,
      AWS_CA_BUNDLE: cert,
      HTTPS_PROXY: `http://me:pw@${via}`,
    };
    expect(await vioLog(env)).toContain('There is no vio store');
    expect(await vioLog({ ...env, no_proxy: '127.0.0.1' })).toContain('There is no vio store');
    expect(tunnels).toEqual([endpoint]);
    expect(await vioLog({ ...env, HTTPS_PROXY: via })).toContain(`The proxy ${via} wants a login`);
  });
});
