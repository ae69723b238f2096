import { existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { decode, encode, FRAME, greet, readFrames, writeFrame } from '../../backends/ssh/protocol';
import { serve } from '../../backends/ssh/server';
import { VioError } from '../../src/base/errors';
import { shellQuote } from '../../src/base/text';
import { noise, rounds, seeded } from '../support/random';
import { scratch } from '../support/scratch';
import { expectFailure, open } from './opening';

async function wire(frames) {
  const stream = new PassThrough();
  const bytes = buffer(stream);
  greet(stream);
  for (const [id, type, payload] of frames) {
    await writeFrame(stream, id, type, payload === undefined || Buffer.isBuffer(payload) ? payload : encode(payload));
  }
  stream.end();
  return bytes;
}

async function converse(store, pieces) {
  const output = new PassThrough();
  const written = buffer(output);
  await serve(store, Readable.from(pieces), output).finally(() => output.end());
  const answers = [];
  for await (const { id, type, payload } of readFrames([await written])) {
    if (type === FRAME.reply || type === FRAME.failure) answers[id] = decode(payload);
  }
  return answers;
}

function mutate(original, { below, pick }) {
  const bytes = Buffer.from(original);
  const at = below(bytes.length);
  return pick([
    () => bytes.fill(below(256), at, at + 1),
    () => bytes.fill(pick([...'{}[]"-.,/09e']), at, at + 1),
    () => bytes.subarray(0, at),
    () => Buffer.concat([bytes.subarray(0, at), noise(below(20), at), bytes.subarray(at)]),
    () => Buffer.concat([bytes.subarray(0, at), bytes.subarray(below(bytes.length))]),
  ])();
}

const SESSION = [
  [1, FRAME.request, { call: 'put', key: 'a/b' }],
  [1, FRAME.data, Buffer.from('content')],
  [2, FRAME.request, { call: 'get', key: 'a/b', range: { offset: 1, length: 30 } }],
  [1, FRAME.end],
  [3, FRAME.request, { call: 'list', folder: 'a/', suffix: '' }],
  [4, FRAME.request, { call: 'stat', key: 'a/b' }],
  [5, FRAME.request, { call: 'sweep', before: 100 }],
  [6, FRAME.request, { call: 'delete', key: 'a/c' }],
];

test('messages may arrive a byte at a time', async () => {
  const store = scratch();
  const answers = await converse(
    store,
    [...(await wire(SESSION))].map((byte) => Buffer.of(byte)),
  );
  expect(answers[5]).toEqual({ result: 0 });
  expect(readdirSync(join(store, 'a'))).toEqual(['b']);
});

test('the server refuses keys that lead out of its store', async () => {
  const folder = scratch();
  writeFileSync(join(folder, 'secret'), 'secret');
  const requests = [
    { call: 'create' },
    { call: 'get', key: '../secret' },
    { call: 'stat', key: join(folder, 'secret') },
    { call: 'delete', key: 'a/../../secret' },
    { call: 'list', folder: '../', suffix: '' },
    { call: 'put', key: '../new' },
  ];
  const frames = [...requests.map((request, id) => [id, FRAME.request, request]), [5, FRAME.end]];
  const answers = await converse(join(folder, 'store'), [await wire(frames)]);
  expect(answers.slice(1)).toEqual(Array(5).fill({ kind: 'failed', message: expect.stringMatching(/not a key/) }));
  expect(readdirSync(folder)).toEqual(['secret', 'store']);
});

test('a put whose end never comes leaves nothing', async () => {
  const store = scratch();
  await converse(store, [await wire(SESSION.slice(0, 2))]);
  expect(existsSync(join(store, 'a'))).toBe(false);
  expect(readdirSync(join(store, '.tmp'))).toEqual([]);
});

test('an oversized message is refused from its header', async () => {
  const header = Buffer.from([0xff, 0xff, 0xff, 0xff, 0, 0, 0, 1, FRAME.request]);
  await expectFailure(converse(scratch(), [await wire([]), header]), 'failed', /4294967295 bytes/);
});

test('mangled requests end in answers or a clear error', async () => {
  const [random, session, store] = [seeded(1), await wire(SESSION), scratch()];
  let refused = 0;
  for (let round = 0; round < rounds(400); round++) {
    const bytes = mutate(session, random);
    const split = random.below(bytes.length + 1);
    await converse(store, [bytes.subarray(0, split), bytes.subarray(split)]).catch((error) => {
      expect(error).toBeInstanceOf(VioError);
      refused++;
    });
  }
  expect(refused).toBeGreaterThan(rounds(100));
});

test('mangled answers end in a listing or a clear error', async () => {
  const [random, file] = [seeded(2), join(scratch(), 'answers')];
  const answers = await wire([
    [0, FRAME.heartbeat],
    [1, FRAME.data, { objects: [{ key: 'a/b', size: 1, time: 2 }] }],
    [1, FRAME.reply, {}],
  ]);
  const options = { ssh: { command: `cat ${shellQuote(file)}; :` }, patience: { attempts: 1 } };
  const list = async (bytes) => {
    writeFileSync(file, bytes);
    return (await open({ address: 'ssh://127.0.0.1/store' }, options)).list('');
  };
  expect(await list(answers)).toEqual([{ key: 'a/b', size: 1, time: 2 }]);
  for (let round = 0; round < rounds(100); round++) {
    const outcome = await list(mutate(answers, random)).catch((error) => error);
    if (!Array.isArray(outcome)) expect(outcome).toBeInstanceOf(VioError);
  }
});
