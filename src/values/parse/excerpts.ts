import { isUtf8 } from 'node:buffer';
import type { Content } from '../../base/content';
import { decodeText } from '../../base/text';

/**
 * A file's text, or for one over `limit` bytes the whole lines of `count` evenly spaced excerpts that add up to that.
 * The first starts the file and the last ends it.
 */
export async function readExcerpts(
  content: Content,
  limit: number,
  count: number,
  note: (problem: string) => void,
): Promise<string[]> {
  const decode = (bytes: Buffer) => {
    if (!bytes.includes(0) && !isUtf8(bytes)) note('it is not UTF-8, so letters outside ASCII may be wrong');
    return decodeText(bytes);
  };
  if (content.size <= limit) return [decode(await content.read(0, content.size))];
  const length = Math.floor(limit / count / 4) * 4;
  const head = await content.read(0, length);
  const opening = head.subarray(0, 4);
  const isWide = opening.includes(0);
  const excerpts: string[] = [];
  for (let position = 0; position < count; position++) {
    const [isFirst, isLast] = [position === 0, position === count - 1];
    const offset = Math.ceil((((content.size - length) / (count - 1)) * position) / 4) * 4;
    const bytes = isFirst ? head : await content.read(offset, Math.min(length, content.size - offset));
    // UTF-16 is cut after decoding, with the opening bytes to mark it. UTF-8 is cut before, to split no character.
    const text = isWide ? decodeText(isFirst ? bytes : Buffer.concat([opening, bytes])) : bytes.toString('latin1');
    const from = isFirst ? 0 : text.search(/[\r\n]/) + 1;
    const to = isLast ? text.length : Math.max(text.lastIndexOf('\n'), text.lastIndexOf('\r')) + 1;
    if (to === 0 || (from === 0 && !isFirst)) throw new Error('its lines are too long');
    excerpts.push(isWide ? text.slice(from, to) : decode(bytes.subarray(from, to)));
  }
  return excerpts;
}
