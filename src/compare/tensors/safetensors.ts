import { clip } from '../../base/text';
import { isMapping } from '../../values/parse/documents';
import { Malformed } from '../result';
import { readAhead } from './read-ahead';
import { type Bytes, isSizeList, readHeader, requireFit, sliceOf, type TensorFile } from './tensor';

const LENGTH_FIELD = 8;

/** A safetensors file is the length of its header, the header in JSON, and then the tensors' bytes without gaps. */
export async function readSafetensors(file: Bytes): Promise<TensorFile> {
  const opening = await file.read(0, Math.min(file.size, LENGTH_FIELD));
  if (opening.length < LENGTH_FIELD) throw new Malformed('it is too short to have a header');
  const headerLength = Number(opening.readBigUInt64LE());
  const { __metadata__: metadata, ...listed } = parseObject(await readHeader(file, LENGTH_FIELD, headerLength));
  const body = sliceOf(readAhead(file), LENGTH_FIELD + headerLength);

  const entries = Object.entries(listed).map(([name, entry]) => parseEntry(name, entry));
  entries.sort((a, b) => a.start - b.start || a.end - b.end);
  let covered = 0;
  for (const { start, end } of entries) {
    if (start !== covered) throw new Malformed('its tensors overlap or leave a gap');
    covered = end;
  }
  if (covered > body.size) throw new Malformed('it is cut off');
  if (covered < body.size) throw new Malformed('bytes follow its last tensor');

  const tensors = entries.map(({ name, type, shape, start, end }) => {
    const tensor = { type, shape, data: sliceOf(body, start, end - start) };
    requireFit(name, tensor);
    return { name, position: start, open: async () => tensor };
  });
  return { tensors, values: parseMetadata(metadata ?? {}) };
}

function parseObject(text: string): Record<string, unknown> {
  let header: unknown;
  try {
    header = JSON.parse(text);
  } catch {
    throw new Malformed('its header is not JSON');
  }
  if (!isMapping(header)) throw new Malformed('its header is not a JSON object');
  return header;
}

function parseEntry(name: string, entry: unknown) {
  if (isMapping(entry)) {
    const { dtype: type, shape, data_offsets: range } = entry;
    const isRange = isSizeList(range) && range.length === 2 && range[0]! <= range[1]!;
    if (typeof type === 'string' && isSizeList(shape) && isRange) {
      return { name, type, shape, start: range[0]!, end: range[1]! };
    }
  }
  throw new Malformed(`the header's entry for ${clip(name)} is not valid`);
}

function parseMetadata(metadata: unknown): Record<string, string> {
  if (!isMapping(metadata) || Object.values(metadata).some((value) => typeof value !== 'string')) {
    throw new Malformed('its metadata is not text');
  }
  return Object.fromEntries(Object.entries(metadata).map(([key, value]) => [`metadata ${key}`, value as string]));
}
