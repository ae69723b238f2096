// Moves a file's bytes with many requests under way, so that a distant server is limited by bandwidth, not by delay.
import { copyBytes } from '../../src/base/bytes';
import { later, mapConcurrently } from '../../src/base/concurrency';
import { MiB } from '../../src/base/limits';
import { type Body, piecesOf, type Range } from '../backend';
import type { Client } from './client';
import { ignoreRefusal } from './connection';
import { STATUS } from './packets';

/** Bytes sent or asked for, and not yet answered. ssh itself allows 2 MiB, and the rest keeps it from running dry. */
const BYTES_IN_FLIGHT = 8 * MiB;
/** A server answers nothing during an fsync. One for a whole large file could take long enough to pass for silence. */
const FSYNC_EVERY = 256 * MiB;

/** Writes the body to an open file and makes it durable. */
export async function upload(client: Client, handle: Buffer, body: Body): Promise<void> {
  const mostRequests = Math.ceil(BYTES_IN_FLIGHT / client.blockSize);
  const unanswered: Promise<void>[] = [];
  let size = 0;
  let sizeAtLastFsync = 0;
  for await (const piece of piecesOf(body)) {
    for (let start = 0; start < piece.length; start += client.blockSize) {
      while (unanswered.length >= mostRequests) await unanswered.shift();
      const block = piece.subarray(start, start + client.blockSize);
      unanswered.push(later(client.write(handle, size, block)));
      size += block.length;
    }
    if (size - sizeAtLastFsync < FSYNC_EVERY) continue;
    unanswered.push(later(client.fsync(handle)));
    sizeAtLastFsync = size;
  }
  // A server handles the requests for one file in order, so this need not wait for the writes.
  unanswered.push(later(client.fsync(handle)));
  await Promise.all(unanswered);
}

/** Reads a file, or a range of it, as `Backend.get` does. Undefined if there is no such file. */
export async function readFile(
  client: Client,
  path: string,
  range?: Range,
  into?: Buffer,
): Promise<Buffer | undefined> {
  const handle = await client.openToRead(path).catch(ignoreRefusal(STATUS.noSuchFile));
  if (!handle) return undefined;
  try {
    // On some servers, a file that is deleted while it is open can no longer be read.
    return await download(client, handle, range, into).catch(ignoreRefusal(STATUS.noSuchFile));
  } finally {
    client.closeInBackground(handle);
  }
}

async function download(client: Client, handle: Buffer, range?: Range, into?: Buffer): Promise<Buffer> {
  const { offset, length } = range ?? { offset: 0, length: Number.POSITIVE_INFINITY };
  if (into) return fill(client, handle, offset, into.subarray(0, length));
  // Most files fit into one block, and then cost one round trip.
  const [{ size }, first] = await Promise.all([client.fstat(handle), client.read(handle, offset, client.blockSize)]);
  const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, size - offset)));
  const copied = first.copy(bytes);
  const rest = await fill(client, handle, offset + copied, bytes.subarray(copied));
  return bytes.subarray(0, copied + rest.length);
}

/** Returns the part of the buffer that it filled, which is less than all of it where the file ends first. */
async function fill(client: Client, handle: Buffer, offset: number, buffer: Buffer): Promise<Buffer> {
  const { blockSize } = client;
  const starts = Array.from({ length: Math.ceil(buffer.length / blockSize) }, (_, block) => block * blockSize);
  let end = buffer.length;
  await mapConcurrently(starts, Math.ceil(BYTES_IN_FLIGHT / blockSize), async (start) => {
    const blockEnd = () => Math.min(start + blockSize, end);
    for (let at = start; at < blockEnd(); ) {
      const bytes = await client.read(handle, offset + at, blockEnd() - at);
      if (bytes.length === 0) end = Math.min(end, at);
      at += copyBytes(bytes, buffer, at);
    }
  });
  return buffer.subarray(0, end);
}
