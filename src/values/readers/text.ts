import { KiB, MiB } from '../../base/limits';
import { formatBytes } from '../../base/text';
import { readExcerpts } from '../parse/excerpts';
import { NotValuesError, type ReadRequest } from '../reading';

const EXCERPTS = 32;
/** Of a longer series only the end is read, which gives its last values but not its extremes. */
const LONGEST_SERIES = 8 * MiB;
const TAIL_BYTES = 256 * KiB;
/** Enough to find a table's header and delimiter. */
const FIRST_LINES = /^(?:[^\r\n]*[\r\n]+){0,100}/;

/** All of a file that can only be read whole. */
export async function wholeText(request: ReadRequest, limit: number): Promise<string> {
  const { size } = request.content;
  if (size > limit) throw new NotValuesError(`it is ${formatBytes(size)}, over the limit of ${formatBytes(limit)}`);
  return (await excerptsOf(request, limit, 1))[0]!;
}

export interface RowsText {
  text: string;
  isSampled: boolean;
  /** Only this many of the last lines count. The others are there for the sake of a table's header. */
  tailLines?: number;
  /** How many lines this run added to an earlier run's file. */
  appendedLines?: number;
}

/** The text of a file that has a row on each line. */
export async function rowsText(request: ReadRequest): Promise<RowsText> {
  const { content, appendedAt, sampleBytes } = request;
  if (sampleBytes && content.size > sampleBytes) {
    return { text: (await excerptsOf(request, sampleBytes, EXCERPTS)).join(''), isSampled: true };
  }
  if (!sampleBytes && content.size > LONGEST_SERIES) {
    const [head, tail] = (await excerptsOf(request, 2 * TAIL_BYTES, 2)) as [string, string];
    return { text: FIRST_LINES.exec(head)![0] + tail, isSampled: true, tailLines: countLines(tail) };
  }
  const text = await wholeText(request, content.size);
  const appended = appendedAt ? await content.read(appendedAt, content.size - appendedAt) : undefined;
  return { text, isSampled: false, appendedLines: appended && countLines(appended.toString('latin1')) };
}

async function excerptsOf({ content, note }: ReadRequest, limit: number, count: number): Promise<string[]> {
  const excerpts = await readExcerpts(content, limit, count, note);
  if (excerpts.every((text) => text.trim() === '')) throw new NotValuesError('it is empty');
  if (excerpts.some((text) => text.includes('\0'))) throw new NotValuesError('it is not text');
  return excerpts;
}

function countLines(text: string): number {
  return text.match(/[^\s\0][^\r\n]*/g)?.length ?? 0;
}
