import { MiB } from '../../base/limits';
import { parseJson } from '../parse/documents';
import type { Reader } from '../reading';
import { readTree } from '../shapes/tree';
import { readJsonLines } from './json-lines';
import { wholeText } from './text';

export const readJson: Reader = async (request) => {
  const text = await wholeText(request, 4 * MiB);
  // Scripts that append to metrics.json write JSON Lines.
  if (/^\{.*\}[ \t]*\n+\{/.test(text)) return readJsonLines(request);
  return readTree(await parseJson(text), request);
};
