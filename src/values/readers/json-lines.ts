import { parseJson, parseJsonLines } from '../parse/documents';
import type { Reader } from '../reading';
import { readTree } from '../shapes/tree';
import { rowsText } from './text';

export const readJsonLines: Reader = async (request) => {
  const { text, isSampled, tailLines, appendedLines } = await rowsText(request);
  if (text.startsWith('[') && !isSampled) return readTree(await parseJson(text), request);
  const rows = (await parseJsonLines(text, request.note)).slice(-(tailLines ?? 0));
  const reading = readTree(rows, request, { earlier: rows.length - (appendedLines ?? rows.length) });
  reading.isSampled = isSampled;
  return reading;
};
