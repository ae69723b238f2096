import { closeSync, createReadStream, openSync, readSync } from 'node:fs';
import { pipeline } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { VioError } from '../base/errors';
import { KiB, MiB } from '../base/limits';

const UNSUPPORTED = { '425a68': 'bzip2', fd377a: 'xz', '504b03': 'zip' };

/** The bytes of a file that may be compressed with gzip or zstd, whatever its name says. */
export function decompressed(path: string): AsyncIterable<Buffer> {
  const file = openSync(path, 'r');
  const head = Buffer.alloc(4);
  try {
    readSync(file, head, 0, head.length, 0);
  } finally {
    closeSync(file);
  }
  const magic = head.toString('hex');
  const other = UNSUPPORTED[magic.slice(0, 6) as keyof typeof UNSUPPORTED];
  if (other) {
    throw new VioError('failed', `${path} is a ${other} file, which vio does not read.`, {
      hint: 'Unpack it, and import the folder.',
    });
  }
  // Small pieces, since a few bytes of zstd can stand for a whole block.
  if (magic === '28b52ffd' || /^5.2a4d18$/.test(magic))
    return unzstd(createReadStream(path, { highWaterMark: 2 * KiB }));
  const stream = createReadStream(path, { highWaterMark: MiB });
  return magic.startsWith('1f8b') ? pipeline(stream, createGunzip({ chunkSize: MiB }), () => {}) : stream;
}

/** Other programs write one frame of any size, which the store's decoder would have to hold whole. */
async function* unzstd(input: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const { Decompress } = await import('fzstd');
  const ready: Buffer[] = [];
  const decoder = new Decompress((bytes) => ready.push(Buffer.from(bytes)));
  for await (const bytes of input) {
    decoder.push(bytes);
    yield* ready.splice(0);
  }
  decoder.push(new Uint8Array(), true);
  yield* ready;
}
