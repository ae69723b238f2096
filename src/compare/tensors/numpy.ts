import { Malformed } from '../result';
import { ELEMENT_TYPES } from './element-types';
import { columnMajorStrides } from './layout';
import { readAhead } from './read-ahead';
import { type Bytes, isSizeList, readHeader, requireFit, sliceOf, type Tensor, type TensorFile } from './tensor';
import { asOpaqueTensor, openZip } from './zip-members';

const MAGIC = '\x93NUMPY';
/** The magic, two bytes of version, and the header's length in two bytes (version 1) or four. */
const OPENING = 12;

export async function readNpy(file: Bytes): Promise<TensorFile> {
  const tensor = await readArray('array', readAhead(file));
  return { tensors: [{ name: 'array', position: 0, open: async () => tensor }], values: {} };
}

/** An .npz file is a zip with one .npy file for each array. */
export async function readNpz(file: Bytes): Promise<TensorFile> {
  const tensors = (await openZip(file)).map((member) => {
    if (!member.name.endsWith('.npy')) return asOpaqueTensor(member);
    const name = member.name.slice(0, -'.npy'.length);
    return { name, position: member.position, open: async () => readArray(name, await member.open()) };
  });
  return { tensors, values: {} };
}

/** Translates a NumPy type such as `<f4`: byte order, kind, and bytes in an element. */
export function parseNumpyType(description: string): Pick<Tensor, 'type' | 'bigEndian'> {
  const [, order, kind = '', bytes] = /^([<>|=]?)([biufc])(\d+)$/.exec(description) ?? [];
  const type = kind === 'b' ? 'BOOL' : `${kind.toUpperCase()}${Number(bytes) * 8}`;
  return ELEMENT_TYPES.has(type) ? { type, bigEndian: order === '>' } : { type: description };
}

async function readArray(name: string, file: Bytes): Promise<Tensor> {
  const opening = await file.read(0, Math.min(file.size, OPENING));
  if (opening.length < OPENING || opening.toString('latin1', 0, MAGIC.length) !== MAGIC) {
    throw new Malformed('it does not start as a NumPy file does');
  }
  const isVersion1 = opening[6] === 1;
  const headerStart = isVersion1 ? 10 : 12;
  const headerLength = isVersion1 ? opening.readUInt16LE(8) : opening.readUInt32LE(8);
  const { description, shape, isFortran } = parseHeader(await readHeader(file, headerStart, headerLength));
  const tensor = {
    ...parseNumpyType(description),
    shape,
    strides: isFortran ? columnMajorStrides(shape) : undefined,
    data: sliceOf(file, headerStart + headerLength),
  };
  requireFit(name, tensor);
  return tensor;
}

/** The header is a Python literal: `{'descr': '<f4', 'fortran_order': False, 'shape': (2, 3), }`. */
function parseHeader(literal: string) {
  const header = literal.replaceAll('"', "'");
  const plainType = /'descr': ?'([^']{1,30})'/.exec(header)?.[1];
  const recordFields = /'descr': ?(\[.*\])/.exec(header.slice(0, 1 << 16))?.[1];
  const description = plainType ?? recordFields;
  const order = /'fortran_order': ?(True|False)/.exec(header)?.[1];
  const dimensions = /'shape': ?\(([\d, L]{0,2000})\)/.exec(header)?.[1];
  const shape = (dimensions?.match(/\d+/g) ?? []).map(Number);
  if (!description || !order || dimensions === undefined || !isSizeList(shape)) {
    throw new Malformed('its header is not valid');
  }
  return { description, shape, isFortran: order === 'True' };
}
