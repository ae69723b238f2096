import { closeSync, createReadStream, openSync, readSync } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { VioError } from '../base/errors';
import { MiB } from '../base/limits';
import { decompressZstd, isZstd } from './zstd-stream';

/** By their first three bytes. */
const UNSUPPORTED: Record<string, string> = { '425a68': 'bzip2', fd377a: 'xz', '504b03': 'zip' };
const GZIP_MAGIC = 0x1f8b;

/**
 * The bytes of a file that may be compressed with gzip or zstd, whatever its name says. Read it to its end, where the
 * checksum is checked.
 */
export function decompressed(path: string): AsyncIterable<Buffer> {
  const head = firstBytesOf(path);
  const other = UNSUPPORTED[head.toString('hex', 0, 3)];
  if (other) {
    throw new VioError('failed', `${path} is a ${other} file, which vio does not read.`, {
      hint: 'Unpack it, and import the folder.',
    });
  }
  const stream = createReadStream(path, { highWaterMark: MiB });
  if (isZstd(head)) return decompressZstd(stream);
  return head.readUInt16BE() === GZIP_MAGIC ? pipeline(stream, createGunzip({ chunkSize: MiB }), () => {}) : stream;
}

function firstBytesOf(path: string): Buffer {
  const file = openSync(path, 'r');
  try {
    const head = Buffer.alloc(4);
    readSync(file, head, 0, head.length, 0);
    return head;
  } finally {
    closeSync(file);
  }
}
