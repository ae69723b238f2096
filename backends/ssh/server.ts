import { resolve } from 'node:path';
import { PassThrough, type Readable, type Writable } from 'node:stream';
import { cannot, VioError } from '../../src/base/errors';
import { ConfinedStore } from './confined';
import {
  decodeRequest,
  encode,
  FRAME,
  greet,
  MOST_OPEN_PUTS,
  type Request,
  readFrames,
  violation,
  writeFrame,
} from './protocol';

/** While this many calls are under way, the server reads no further request. */
const MOST_CALLS = 32;
/** With keys of 512 characters, this many still fit one frame. */
const KEYS_IN_A_FRAME = 1000;
/** The milliseconds between signs of life during a call, so that a slow disk is not taken for a dead connection. */
const HEARTBEAT = 10_000;

/** Serves the store in a folder until the input ends. Puts that are unfinished by then leave nothing. */
export async function serve(path: string, input: Readable, output: Writable): Promise<void> {
  const store = new ConfinedStore(resolve(path));
  const calls = new Set<Promise<void>>();
  const puts = new Set<Promise<void>>();
  const bodies = new Map<number, PassThrough>();
  // A failed write means that the client has gone. Then the input ends too, and with it the loop below.
  output.on('error', () => {});
  greet(output);
  const heartbeat = setInterval(() => {
    if (calls.size + puts.size > 0) writeFrame(output, 0, FRAME.heartbeat).catch(() => {});
  }, HEARTBEAT);

  const start = async (id: number, request: Request) => {
    const body = request.call === 'put' ? new PassThrough().on('error', () => {}) : undefined;
    if (bodies.has(id)) throw violation('two calls with one id');
    if (body && bodies.size >= MOST_OPEN_PUTS) throw violation(`more than ${MOST_OPEN_PUTS} puts at once`);
    const group = body ? puts : calls;
    // Puts whose body has ended finish without further input, so waiting for them cannot block.
    const limit = body ? MOST_CALLS + MOST_OPEN_PUTS : MOST_CALLS;
    while (group.size >= limit) await Promise.race(group);
    if (body) bodies.set(id, body);
    const done: Promise<void> = answer(store, output, id, request, body).finally(() => group.delete(done));
    group.add(done);
  };

  try {
    for await (const { id, type, payload } of readFrames(input)) {
      const body = bodies.get(id);
      if (type === FRAME.request) await start(id, decodeRequest(payload));
      else if (body && type === FRAME.data) await feed(body, payload);
      else if (body && (type === FRAME.end || type === FRAME.cancel)) {
        bodies.delete(id);
        if (type === FRAME.end) body.end();
        else body.destroy(new VioError('interrupted', 'The put was cancelled.'));
      } else throw violation('a message that belongs to no put');
    }
  } finally {
    clearInterval(heartbeat);
    for (const body of bodies.values()) body.destroy(new VioError('transient', 'The connection ended during a put.'));
    await Promise.all([...calls, ...puts]);
  }
}

/** Returns when the put can take more. What arrives for one that has failed is dropped. */
async function feed(body: PassThrough, payload: Buffer): Promise<void> {
  if (body.destroyed || body.write(payload)) return;
  await new Promise<void>((resolve) => {
    const resume = () => {
      body.off('drain', resume).off('close', resume);
      resolve();
    };
    body.on('drain', resume).on('close', resume);
  });
}

async function answer(store: ConfinedStore, output: Writable, id: number, request: Request, body?: PassThrough) {
  try {
    const result = await perform(store, request, body, (data) => writeFrame(output, id, FRAME.data, data));
    await writeFrame(output, id, FRAME.reply, encode({ result }));
  } catch (error) {
    body?.destroy();
    const { kind, message, hint } = cannot(`${request.call} in the store ${store.address}`, error);
    await writeFrame(output, id, FRAME.failure, encode({ kind, message, hint })).catch(() => {});
  }
}

async function perform(
  store: ConfinedStore,
  request: Request,
  body: PassThrough | undefined,
  send: (data: Buffer) => Promise<void>,
): Promise<unknown> {
  switch (request.call) {
    case 'create':
      return store.create();
    case 'put':
      return store.put(request.key, body!);
    case 'stat':
      return store.stat(request.key);
    case 'delete':
      // Synced at once, because after a cut the client's flush would go to another process.
      return store.delete(request.key).then(() => store.flush());
    case 'sweep':
      return store.sweep(request.before);
    case 'get':
      for await (const piece of store.read(request.key, request.range)) await send(piece);
      return;
    case 'list': {
      const objects = await store.list(request.folder, request.suffix);
      for (let at = 0; at < objects.length; at += KEYS_IN_A_FRAME) {
        await send(encode({ objects: objects.slice(at, at + KEYS_IN_A_FRAME) }));
      }
    }
  }
}
