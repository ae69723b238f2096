import { breathe } from '../../base/concurrency';
import type { Content } from '../../base/content';
import { KiB, MiB } from '../../base/limits';
import { decodeText } from '../../base/text';

const BLOCK_BYTES = MiB;
/** No program prints its metrics in a longer line, and searching one is slow. */
const LONGEST_LINE = 16 * KiB;
// biome-ignore lint/suspicious/noControlCharactersInRegex: these are a terminal's escape sequences.
const ESCAPES = /\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b\n]*(?:\x07|\x1b\\)?|[@-Z\\-_])/g;
/** A progress bar draws its next frame after a carriage return or backspaces. */
// biome-ignore lint/suspicious/noControlCharactersInRegex: backspace is meant.
const LINE_END = /[\n\r\x08]+/;
/** Python quotes a line of source, such as `loss = 0`, below each frame of a traceback and below a warning. */
const QUOTED_SOURCE = /(?:File "[^"\n]{1,500}", line \d+|\.py:\d+: \w*Warning: )[^\n]{0,2000}\n {2}(?!File ").*/g;
/** Text without any of this has no metrics, and is passed over at little cost. */
const PROMISING = /[=:] *['"]?(?:[-+.\d]|nan|inf|tensor|np\.|array)| -?\d*\.\d|epoch|step|Namespace\(|\/op/i;

/** Whole lines of a log, without colours. */
export interface Block {
  lines: string[];
  /** The offset up to which the log has been read. */
  end: number;
}

/**
 * The lines between two offsets that may hold values, a block at a time, so that memory does not depend on the log's
 * size. With `startsMidLine`, what comes before the first line end is dropped.
 */
export async function* linesOf(
  content: Content,
  from: number,
  to: number,
  startsMidLine: boolean,
): AsyncGenerator<Block> {
  const opening = await content.read(0, Math.min(4, content.size));
  const isWide = opening.includes(0);
  // Null while the end of a line is awaited whose start was not read.
  let unfinished: string | null = startsMidLine ? null : '';
  for (let offset = isWide ? Math.ceil(from / 2) * 2 : from; offset < to; offset += BLOCK_BYTES) {
    await breathe();
    const end = Math.min(offset + BLOCK_BYTES, to);
    const bytes = await content.read(offset, end - offset);
    // The first two bytes tell the decoder which kind of UTF-16 this is.
    const marked = isWide && offset > 0 ? Buffer.concat([opening.subarray(0, 2), bytes]) : bytes;
    const decoded = isWide ? decodeText(marked) : bytes.toString().replace(/^\uFEFF/, '');
    const text: string = (unfinished ?? '') + decoded + (end === content.size ? '\n' : '');
    const cut = Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1;
    const whole = text.slice(unfinished === null ? text.search(LINE_END) + 1 : 0, cut).replace(ESCAPES, '');
    if (cut > 0 || unfinished !== null) unfinished = text.slice(cut, cut + LONGEST_LINE + 1);
    const lines = PROMISING.test(whole) ? whole.replace(QUOTED_SOURCE, '').split(LINE_END) : [];
    yield { lines: lines.filter((line) => line.length <= LONGEST_LINE && PROMISING.test(line)), end };
  }
}
