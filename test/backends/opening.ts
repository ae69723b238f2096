import { join } from 'node:path';
import { buildSync } from 'esbuild';
import { parseAddress } from '../../backends/address';
import { openBackend } from '../../backends/open';
import { shellQuote } from '../../src/base/text';
import { scratch } from '../support/scratch';

const opened = [];
const environment = { ...process.env };

afterEach(async () => {
  await Promise.all(opened.splice(0).map((backend) => backend.close()));
  for (const name of Object.keys(process.env)) if (!(name in environment)) delete process.env[name];
  Object.assign(process.env, environment);
});

export function closedAfterTest(backend) {
  opened.push(backend);
  return backend;
}

/** Opens a store as another machine would: with a cache of its own. */
export async function open({ address, env = {} }, options = {}) {
  Object.assign(process.env, env);
  const ssh = env.VIO_SSH_COMMAND && { command: env.VIO_SSH_COMMAND, remoteVio: serverCommand(), ...options.ssh };
  const all = { cacheFolder: scratch(), ...options, ssh: ssh ?? options.ssh };
  return closedAfterTest(await openBackend(parseAddress(address, '/'), all));
}

export async function create(store, options) {
  const backend = await open(store, options);
  await backend.create();
  return backend;
}

/** A program made of this source, which may import from the project's root. */
export function bundle(contents) {
  const outfile = join(scratch(), 'program.js');
  const stdin = { contents, resolveDir: join(__dirname, '../..') };
  buildSync({
    stdin,
    outfile,
    bundle: true,
    platform: 'node',
    supported: { 'dynamic-import': false },
    external: ['@aws-sdk/client-s3', 'https-proxy-agent'],
  });
  return outfile;
}

let server: string;

/** Stands in for `vio`, so that these tests need no build of the CLI. */
export function serverCommand() {
  server ??= bundle("require('./backends/ssh/server').serve(process.argv[4], process.stdin, process.stdout)");
  return [process.execPath, server].map(shellQuote).join(' ');
}

/** Reuses one buffer for all pieces, as the contract allows. */
export async function* streamOf(bytes, pieceSize = 700_001) {
  const room = Buffer.alloc(pieceSize);
  for (let offset = 0; offset < bytes.length; offset += pieceSize) {
    yield room.subarray(0, bytes.copy(room, 0, offset));
    room.fill(0);
  }
}

export async function keysOf(backend, folder = '', suffix = undefined) {
  return (await backend.list(folder, suffix)).map(({ key }) => key).sort();
}

/** `toEqual` takes seconds for each MiB. */
export function expectBytes(actual, expected) {
  expect({ length: actual.length, same: actual.equals(expected) }).toEqual({ length: expected.length, same: true });
}

export async function expectFailure(promise, kind, message) {
  const error = await promise.then(
    () => ({ message: 'It did not fail.' }),
    (reason) => reason,
  );
  expect({ kind: error.kind, message: error.message }).toEqual({ kind, message: expect.stringMatching(message) });
  expect(error.message).not.toContain('\n');
  return error;
}
