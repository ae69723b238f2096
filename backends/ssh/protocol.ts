import type { Writable } from 'node:stream';
import { VioError } from '../../src/base/errors';
import { MiB } from '../../src/base/limits';

/**
 * Each side opens with the line `vio-protocol VERSION`. Frames follow: the payload's length and the call's id, both as
 * 32 bits big-endian, a byte for the type, and the payload. A call is a `request`, for a put followed by `data` and then
 * `end` or `cancel`. Its answer is any `data`, and then `reply` or `failure`. Frames of different calls interleave.
 */
const VERSION = 1;
export const FRAME = { request: 1, data: 2, end: 3, cancel: 4, reply: 5, failure: 6, heartbeat: 7 } as const;
export const LARGEST_PAYLOAD = MiB;
export const MOST_OPEN_PUTS = 64;

const GREETING = 'vio-protocol ';
const HEADER_BYTES = 9;

export interface Frame {
  id: number;
  type: number;
  payload: Buffer;
}

export type Request =
  | { call: 'create' }
  | { call: 'put' | 'stat' | 'delete'; key: string }
  | { call: 'get'; key: string; range?: { offset: number; length: number } }
  | { call: 'list'; folder: string; suffix: string }
  | { call: 'sweep'; before: number };

/** The other side began with something other than a greeting. */
export class NoGreeting extends VioError {
  constructor(readonly text: string) {
    super('failed', `The other side does not speak vio's protocol. It began with ${JSON.stringify(text)}.`);
  }
}

export function violation(what: string): VioError {
  return new VioError('failed', `The other side broke vio's protocol: ${what}.`, {
    hint: 'Check that both machines have the same version of vio, and that nothing else writes to the connection.',
  });
}

export function greet(output: Writable): void {
  output.write(`${GREETING}${VERSION}\n`);
}

/** Returns once the payload has left this process, which gives back-pressure and lets the caller reuse it. */
export function writeFrame(output: Writable, id: number, type: number, payload: Uint8Array = Buffer.alloc(0)) {
  const header = Buffer.allocUnsafe(HEADER_BYTES);
  header.writeUInt32BE(payload.length, 0);
  header.writeUInt32BE(id, 4);
  header.writeUInt8(type, 8);
  return new Promise<void>((resolve, reject) => {
    output.cork();
    output.write(header);
    output.write(payload, (error) => (error ? reject(error) : resolve()));
    output.uncork();
  });
}

/** Checks the greeting, and ends quietly where the input does, also within a frame. */
export async function* readFrames(input: AsyncIterable<Buffer>, onGreeting?: () => void): AsyncIterable<Frame> {
  // What has arrived so far, until the greeting is complete.
  let opening: Buffer | undefined = Buffer.alloc(0);
  const header = Buffer.alloc(HEADER_BYTES);
  // The buffer that is being filled: the header, and then the payload that it announces.
  let target = header;
  let filled = 0;
  for await (let piece of input) {
    if (opening) {
      opening = Buffer.concat([opening, piece]);
      const length = greetingLength(opening);
      if (!length) continue;
      piece = opening.subarray(length);
      opening = undefined;
      onGreeting?.();
    }
    for (let offset = 0; offset < piece.length; ) {
      const copied = piece.copy(target, filled, offset);
      offset += copied;
      filled += copied;
      if (target === header && filled === HEADER_BYTES) {
        target = payloadBufferFor(header);
        filled = 0;
      }
      if (target === header || filled < target.length) continue;
      yield { id: header.readUInt32BE(4), type: header.readUInt8(8), payload: target };
      target = header;
      filled = 0;
    }
  }
}

/** Zero while the greeting is incomplete. */
function greetingLength(opening: Buffer): number {
  const text = opening.toString('latin1', 0, 100);
  const [line, version] = /^vio-protocol (\d{1,6})\n/.exec(text) ?? [];
  if (line && Number(version) === VERSION) return line.length;
  if (line) {
    throw new VioError(
      'failed',
      `The other side speaks version ${version} of vio's protocol, and this one ${VERSION}.`,
      {
        hint: 'Install the same version of vio on both machines.',
      },
    );
  }
  if (GREETING.startsWith(text) || /^vio-protocol \d{1,6}$/.test(text)) return 0;
  throw new NoGreeting(opening.toString('utf8', 0, 100).trim().split('\n')[0]!);
}

function payloadBufferFor(header: Buffer): Buffer<ArrayBuffer> {
  const [length, type] = [header.readUInt32BE(0), header.readUInt8(8)];
  if (type < FRAME.request || type > FRAME.heartbeat) throw violation(`a message of unknown type ${type}`);
  if (length > LARGEST_PAYLOAD) throw violation(`a message of ${length} bytes, where ${LARGEST_PAYLOAD} is the limit`);
  return Buffer.allocUnsafe(length);
}

export function encode(value: object): Buffer {
  return Buffer.from(JSON.stringify(value));
}

export function decode(payload: Buffer): Record<string, unknown> {
  let value: unknown;
  try {
    value = JSON.parse(payload.toString());
  } catch {
    throw violation('a message that is not JSON');
  }
  if (typeof value !== 'object' || value === null) throw violation('a message that is not an object');
  return value as Record<string, unknown>;
}

export function decodeRequest(payload: Buffer): Request {
  const { call, key, range, folder, suffix, before } = decode(payload);
  if (call === 'create') return { call };
  if (call === 'sweep' && typeof before === 'number') return { call, before };
  if (call === 'list' && typeof folder === 'string' && typeof suffix === 'string') return { call, folder, suffix };
  if (typeof key === 'string') {
    if (call === 'put' || call === 'stat' || call === 'delete') return { call, key };
    if (call === 'get' && range === undefined) return { call, key };
    const { offset, length } = (range ?? {}) as Record<string, unknown>;
    if (call === 'get' && isCount(offset) && isCount(length)) return { call, key, range: { offset, length } };
  }
  throw violation('a request that is not understood');
}

export function isCount(value: unknown): value is number {
  return Number.isSafeInteger(value) && (value as number) >= 0;
}
