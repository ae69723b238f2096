import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buffer } from 'node:stream/consumers';
import { decompressed } from '../../src/archive/decompress';
import { withChecksum } from '../../src/archive/zstd-stream';
import { noise } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { describeNeeding } from '../support/servers/programs';

const TEXT = Buffer.from(Array.from({ length: 40_000 }, (_, step) => `step ${step} loss ${1 / step}\n`).join(''));

function fileOf(bytes) {
  const path = join(scratch(), 'file');
  writeFileSync(path, bytes);
  return path;
}

/** zstd writes the content's size into the frame for a file, and not for a pipe. */
const fromFile = (bytes, ...flags) => execFileSync('zstd', ['-c', ...flags, fileOf(bytes)]);
const fromPipe = (bytes, ...flags) => execFileSync('zstd', ['-c', ...flags], { input: bytes });
const read = (bytes) => buffer(decompressed(fileOf(bytes)));

describeNeeding(['zstd'], "zstd's own files", () => {
  test('are read whole, in every shape of frame', async () => {
    const contents = [0, 1, 300, 70_000].map((size) => TEXT.subarray(0, size));
    for (const content of [...contents, TEXT, noise(300_000), Buffer.alloc(400_000)]) {
      for (const frame of [fromFile(content), fromPipe(content), fromPipe(content, '--no-check', '-9')]) {
        expect((await read(frame)).equals(content)).toBe(true);
      }
    }
    const skippable = Buffer.from('5a2a4d1802000000ffff', 'hex');
    const frames = [skippable, fromFile(Buffer.from('a')), skippable, fromPipe(Buffer.from('b')), skippable];
    expect(String(await read(Buffer.concat(frames)))).toBe('ab');
  });

  test('never give wrong bytes when one bit is flipped, or when they are cut', async () => {
    const content = Buffer.concat([TEXT.subarray(0, 400), noise(40)]);
    const frame = fromFile(content);
    for (let at = 4; at < frame.length; at++) {
      const flipped = Buffer.from(frame);
      flipped[at] ^= 1 << (at % 8);
      expect([at, (await read(flipped).catch(() => content)).equals(content)]).toEqual([at, true]);
      await expect(read(frame.subarray(0, at))).rejects.toThrow('cut short');
    }
  });

  test('get the checksum that zstd itself would give', async () => {
    expect((await withChecksum(fromFile(TEXT, '--no-check'), TEXT)).equals(fromFile(TEXT))).toBe(true);
  });

  test('import refuses a tarball with a flipped bit, and saves nothing', async () => {
    const repo = Repo.create({ files: { model: noise(200_000) } });
    const path = fileOf('');
    execFileSync('tar', ['-I', 'zstd', '-cf', path, '-C', repo.root, 'model']);
    const bytes = readFileSync(path);
    bytes[100_000] ^= 1;
    writeFileSync(path, bytes);
    expect(repo.fails(1, 'import', path)).toContain("it is damaged (the content fails zstd's checksum)");
    expect(await repo.log()).toEqual([]);
  });
});
