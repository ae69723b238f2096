import { Refs } from '../../history/refs';
import { type ChunkLocation, locate } from '../../operations/share/locate';
import { defineCommand } from '../command';
import { SCOPE } from '../flags';
import { escaped } from '../style';

export default defineCommand({
  usage: 'REF [PATH]',
  summary: "Show where a snapshot's bytes are",
  flags: SCOPE,
  words: [1, 2],
  examples: [
    ['vio locate latest', 'Its tarball, then the others that it needs'],
    ['vio locate latest model.ckpt --json', 'For each chunk, the byte range of a zstd frame and its place in there'],
  ],
  async run({ flags, words: [ref, path], terminal, project }) {
    const location = await locate(await project(), await Refs.open(await project(), flags), ref!, path);
    const ranges = location.files?.flatMap((file) => [file.path, ...file.chunks.map(describeChunk)]);
    await terminal.result(location, () => (ranges ?? location.tarballs).map((line) => escaped(line)));
  },
});

function describeChunk({ object, offset, length, start, size, encoding, base }: ChunkLocation): string {
  const stored = `  ${object} bytes ${offset}-${offset + length - 1}`;
  if (!encoding) return `${stored}, decompressed ${start}-${start + size - 1}`;
  if (!base) return `${stored}, compacted`;
  const last = base.at(-1)!;
  return `${stored}, compacted as differences from bytes ${base[0]!.offset}-${last.offset + last.length - 1}`;
}
