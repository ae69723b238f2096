import type { Content } from '../base/content';
import { MiB } from '../base/limits';
import { clip, formatBytes } from '../base/text';
import { extensionOf } from '../values/formats';
import { isMapping } from '../values/parse/documents';
import { ELEMENT_TYPES, numbersPerElement } from './element-types';
import { Malformed } from './result';

export interface Tensor {
  name: string;
  type: string;
  shape: number[];
  offset: number;
  bytes: number;
  bigEndian?: boolean;
  columnMajor?: boolean;
}

export interface TensorFile {
  /** In file order. They cover every byte after the header, once. */
  tensors: Tensor[];
  metadata: Record<string, string>;
}

const MAX_HEADER = 16 * MiB;
const MAX_DIMENSIONS = 64;

export async function readTensorHeader(content: Content): Promise<TensorFile> {
  const opening = await content.read(0, Math.min(content.size, 12));
  if (opening.length < 10) throw new Malformed('it is too short to have a header');
  const file = await (extensionOf(content.path) === 'npy' ? readNpy : readSafetensors)(content, opening);
  for (const { name, type, shape, bytes } of file.tensors) {
    const width = ELEMENT_TYPES.get(type)?.width;
    if (width && shape.reduce((product, length) => product * length, width * numbersPerElement(type)) !== bytes) {
      throw new Malformed(`the data of ${clip(name)} does not fit its shape`);
    }
  }
  return file;
}

async function readHeader(content: Content, offset: number, length: number): Promise<string> {
  if (offset + length > content.size) throw new Malformed('its header runs past the end of the file');
  if (length > MAX_HEADER) throw new Malformed(`its header is over ${formatBytes(MAX_HEADER)}`);
  return (await content.read(offset, length)).toString();
}

async function readSafetensors(content: Content, opening: Buffer): Promise<TensorFile> {
  const length = Number(opening.readBigUInt64LE());
  const { __metadata__: metadata, ...entries } = parseObject(await readHeader(content, 8, length));
  const tensors = Object.entries(entries).map(([name, entry]) => {
    const { dtype, shape, data_offsets: range } = isMapping(entry) ? entry : ({} as Record<string, unknown>);
    if (
      typeof dtype !== 'string' ||
      !isSizes(shape) ||
      !isSizes(range) ||
      range.length !== 2 ||
      range[0]! > range[1]!
    ) {
      throw new Malformed(`the header's entry for ${clip(name)} is not valid`);
    }
    return { name, type: dtype, shape, offset: 8 + length + range[0]!, bytes: range[1]! - range[0]! };
  });
  tensors.sort((a, b) => a.offset - b.offset || a.bytes - b.bytes);
  let end = 8 + length;
  for (const { offset, bytes } of tensors) {
    if (offset !== end) throw new Malformed('its tensors overlap or leave a gap');
    end += bytes;
  }
  if (end !== content.size) throw new Malformed(end > content.size ? 'it is cut off' : 'bytes follow its last tensor');
  const notes = metadata ?? {};
  if (!isMapping(notes) || Object.values(notes).some((value) => typeof value !== 'string')) {
    throw new Malformed('its metadata is not text');
  }
  return { tensors, metadata: notes as Record<string, string> };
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

function isSizes(list: unknown): list is number[] {
  return (
    Array.isArray(list) &&
    list.length <= MAX_DIMENSIONS &&
    list.every((size) => Number.isSafeInteger(size) && size >= 0)
  );
}

async function readNpy(content: Content, opening: Buffer): Promise<TensorFile> {
  if (opening.toString('latin1', 0, 6) !== '\x93NUMPY' || opening.length < 12) {
    throw new Malformed('it does not start as a NumPy file does');
  }
  const [start, length] = opening[6] === 1 ? [10, opening.readUInt16LE(8)] : [12, opening.readUInt32LE(8)];
  const header = (await readHeader(content, start, length)).replaceAll('"', "'");
  const [, order, kind = '', size] = /'descr': ?'([<>|=]?)([a-zA-Z])([\w[\]]{0,20})'/.exec(header) ?? [];
  if (/'descr': ?\[/.test(header) || kind === 'O') throw new Malformed('it holds records or Python objects');
  const dimensions = /'shape': ?\(([\d, L]{0,2000})\)/.exec(header)?.[1];
  const shape = dimensions === undefined ? undefined : (dimensions.match(/\d+/g) ?? []).map(Number);
  const layout = /'fortran_order': ?(True|False)/.exec(header)?.[1];
  if (!kind || !layout || !isSizes(shape)) throw new Malformed('its header is not valid');
  const numeric = /[iufc]/.test(kind) ? `${kind.toUpperCase()}${Number(size) * 8}` : kind === 'b' ? 'BOOL' : '';
  const tensor = {
    name: 'array',
    type: ELEMENT_TYPES.has(numeric) ? numeric : `${order}${kind}${size}`,
    shape,
    offset: start + length,
    bytes: content.size - start - length,
    bigEndian: order === '>',
    columnMajor: layout === 'True' && shape.filter((side) => side > 1).length > 1,
  };
  return { tensors: [tensor], metadata: {} };
}
