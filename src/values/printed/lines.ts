import { breathe } from '../../base/concurrency';
import { KiB, MiB } from '../../base/limits';
import { decodeText } from '../../base/text';
import type { ReadRequest } from '../reading';

const BLOCK_BYTES = MiB;
const EXCERPTS = 32;
/** No program prints its metrics in a longer line, and searching one is slow. */
const LONGEST_LINE = 16 * KiB;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are a terminal's escape sequences.
const ESCAPES = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)?|[@-Z\\-_])/g;
/** A progress bar draws its next frame after a carriage return or backspaces. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: backspace is meant.
const LINE_END = /[\n\r\x08]+/;

/** The lines of a log without colours, a block at a time, so that memory does not depend on its size. */
export async function* linesOf(request: ReadRequest): AsyncGenerator<string[]> {
  const { content, appendedAt = 0, tailBytes = content.size, sampleBytes } = request;
  const start = Math.max(appendedAt, Math.ceil((content.size - tailBytes) / 4) * 4);
  const opening = await content.read(0, Math.min(4, content.size));
  const isWide = opening.includes(0);
  const isSampled = sampleBytes !== undefined && content.size - start > sampleBytes;
  const length = isSampled ? Math.floor(sampleBytes / EXCERPTS / 4) * 4 : BLOCK_BYTES;
  const stride = isSampled ? (content.size - start - length) / (EXCERPTS - 1) : length;
  const blocks = isSampled ? EXCERPTS : Math.ceil((content.size - start) / length);
  let unfinished = '';
  for (let block = 0; block < blocks; block++) {
    await breathe();
    const offset = start + Math.ceil((block * stride) / 4) * 4;
    const bytes = await content.read(offset, Math.min(length, content.size - offset));
    // The opening bytes tell the decoder which kind of UTF-16 this is.
    const text = isWide
      ? decodeText(offset > 0 ? Buffer.concat([opening, bytes]) : bytes).slice(offset > 0 ? 1 : 0)
      : bytes.toString();
    const lines = ((isSampled ? '' : unfinished) + text).split(LINE_END);
    if (block === 0 ? start > appendedAt : isSampled) lines.shift();
    unfinished = lines.pop()?.slice(0, LONGEST_LINE + 1) ?? '';
    yield cleaned(lines);
  }
  yield cleaned([unfinished]);
}

function cleaned(lines: string[]): string[] {
  const useful = lines.filter((line) => line.length <= LONGEST_LINE && /\d|nan|inf/i.test(line));
  return useful.map((line) => line.replace(ESCAPES, '').replace(/^\uFEFF/, ''));
}
