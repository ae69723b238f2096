import { MiB } from '../../base/limits';
import { printedNumberOf, typedValue } from '../numbers';
import { parseKeyValues } from '../parse/key-values';
import { type Reader, Reading } from '../reading';
import { readRows } from '../shapes/read-rows';
import { readTree } from '../shapes/tree';
import { wholeText } from './text';

/** INI files, logs of `key=value` lines, and files that hold one number. */
export const readKeyValues: Reader = async (request) => {
  const text = await wholeText(request, MiB);
  if (printedNumberOf(text.trim()) !== undefined) return readTree(typedValue(text.trim()), request);
  const lines = parseKeyValues(text, request.note);
  const last = new Map(lines.flatMap((line) => [...line]));
  const reading = new Reading();
  const hasRepeats = lines.reduce((sum, line) => sum + line.size, 0) > last.size;
  if (request.role === 'metrics' && hasRepeats) readRows(lines, { prefix: '', isList: false }, request, reading);
  else for (const [key, value] of last) reading.set(request.role, key, value);
  return reading;
};
