// Checkpoints often hold NumPy values beside their tensors: a best score, or the state of a random generator.
import { contentOf } from '../../../base/content';
import { bytesPerElement } from '../element-types';
import { columnMajorStrides } from '../layout';
import { parseNumpyType } from '../numpy';
import { elementCount, isSizeList, type Tensor } from '../tensor';
import { type Pickled, PythonObject } from './pickle-machine';

/** The numeric array or scalar that a call in a pickle would build. A scalar has the shape `[]`. */
export function numpyValueOf({ name, args, state }: PythonObject): (Tensor & { bytes: Buffer }) | undefined {
  if (/^numpy\._?core\.numeric\._frombuffer$/.test(name) && args?.length === 4) {
    // Protocol 5 has its own way to write an array.
    const [data, dtype, shape, order] = args;
    return isSizeList(shape) ? arrayOf(shape, dtype, order === 'F', data) : undefined;
  }
  const builder = /^numpy\._?core\.multiarray\.(scalar|_reconstruct)$/.exec(name)?.[1];
  if (builder === 'scalar' && args) return arrayOf([], args[0], false, args[1]);
  if (builder !== '_reconstruct' || !Array.isArray(state)) return undefined;
  const [_version, shape, dtype, isFortran, data] = state;
  return isSizeList(shape) ? arrayOf(shape, dtype, isFortran === true, data) : undefined;
}

/** Protocol 2 has no instruction for bytes, so Python writes them as the call `_codecs.encode(text, 'latin1')`. */
export function bytesOf(value: Pickled | undefined): Buffer | undefined {
  if (Buffer.isBuffer(value)) return value;
  if (!(value instanceof PythonObject) || value.name !== '_codecs.encode') return undefined;
  const [text, encoding] = value.args ?? [];
  return typeof text === 'string' && encoding === 'latin1' ? Buffer.from(text, 'latin1') : undefined;
}

/** A dtype is pickled with its kind and size (`f8`) as the first argument, and its byte order second in its state. */
function arrayOf(shape: number[], dtype: Pickled | undefined, isFortran: boolean, data: Pickled | undefined) {
  const bytes = bytesOf(data);
  if (!bytes || !(dtype instanceof PythonObject) || !Array.isArray(dtype.state)) return undefined;
  const [byteOrder, kindAndSize] = [dtype.state[1], dtype.args?.[0]];
  if (typeof byteOrder !== 'string' || typeof kindAndSize !== 'string') return undefined;
  const { type, bigEndian } = parseNumpyType(byteOrder + kindAndSize);
  const width = bytesPerElement(type);
  if (width === undefined || elementCount(shape) * width !== bytes.length) return undefined;
  const strides = isFortran ? columnMajorStrides(shape) : undefined;
  return { type, bigEndian, shape, strides, data: contentOf('', bytes), bytes };
}
