import { VioError } from '../../base/errors';
import { chooseFile } from '../../history/browse';
import { Refs } from '../../history/refs';
import { readRange } from '../../store/read/files';
import { expectWork } from '../../threads/pool';
import { defineCommand } from '../command';
import { SCOPE } from '../flags';

export default defineCommand({
  usage: 'REF PATH [--range A-B]',
  summary: 'Print a file of a snapshot',
  flags: {
    range: { type: 'text', help: 'Bytes A to B from 0, both included; A- for the rest; -N for the last N' },
    ...SCOPE,
  },
  words: [2, 2],
  examples: [
    ['vio cat latest~1 metrics.json', 'Without a checkout'],
    ['vio cat latest model.ckpt --range 0-1023', 'Fetch only the first KiB'],
  ],
  async run({ flags, words: [ref, path], terminal, project }) {
    if (terminal.json) throw new VioError('usage', 'cat prints bytes, not JSON.', { hint: 'Drop --json.' });
    const rangeIn = parseRange(flags.range ?? '0-');
    const refs = await Refs.open(await project(), flags);
    const entry = await chooseFile(await project(), refs.store, await refs.record(ref!), path!);
    const [from, to] = rangeIn(entry.size);
    expectWork(to - from, 0);
    for await (const piece of readRange(refs.store, entry, from, to)) {
      await terminal.write(piece);
      if (terminal.isClosed) return;
    }
  },
});

/** As in HTTP. Returns the start and the end, exclusive, for a file's size. */
function parseRange(text: string): (size: number) => [number, number] {
  const [, first, last] = /^(\d*)-(\d*)$/.exec(text) ?? [];
  if ((!first && !last) || (first && last && Number(first) > Number(last))) {
    throw new VioError('usage', `Cannot read --range ${text}.`, {
      hint: 'Write A-B, such as 0-99 for the first 100 bytes.',
    });
  }
  if (!first) return (size) => [Math.max(0, size - Number(last)), size];
  return (size) => [Number(first), last ? Math.min(size, Number(last) + 1) : size];
}
