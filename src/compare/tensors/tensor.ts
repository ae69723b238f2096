import type { Content } from '../../base/content';
import { MiB } from '../../base/limits';
import { clip, formatBytes } from '../../base/text';
import type { Value } from '../../snapshot/snapshot';
import { Malformed } from '../result';
import { bytesPerElement } from './element-types';

/** What each reader of a tensor format returns. */
export interface TensorFile {
  /** In the order in which they are listed for the user. */
  tensors: NamedTensor[];
  /** What the file holds besides tensors, such as the epoch or a learning rate. */
  values: Record<string, Value>;
}

export interface NamedTensor {
  name: string;
  /** Where its data lies in the file. Tensors are opened in this order, so that the file is read front to back. */
  position: number;
  open(): Promise<Tensor>;
}

export interface Tensor {
  /** A key of `ELEMENT_TYPES`, or the format's own name for a type whose values vio cannot read. */
  type: string;
  shape: number[];
  bigEndian?: boolean;
  /** For each dimension, how many elements apart its neighbours are stored. Row-major (C order) if undefined. */
  strides?: number[];
  /** From the first element to the last. Offsets must not go back, because the data may be decompressed on the way. */
  data: Bytes;
}

export type Bytes = Pick<Content, 'size' | 'read'>;

const MAX_HEADER = 16 * MiB;
const MAX_DIMENSIONS = 64;

export function sliceOf(bytes: Bytes, start: number, size = bytes.size - start): Bytes {
  return { size, read: (offset, length) => bytes.read(start + offset, length) };
}

export function elementCount(shape: number[]): number {
  return shape.reduce((product, length) => product * length, 1);
}

export function isSizeList(list: unknown): list is number[] {
  return Array.isArray(list) && list.length <= MAX_DIMENSIONS && list.every(isSize);
}

export function isSize(size: unknown): size is number {
  return Number.isSafeInteger(size) && (size as number) >= 0;
}

export async function readHeader(file: Bytes, offset: number, length: number): Promise<string> {
  if (offset + length > file.size) throw new Malformed('its header runs past the end of the file');
  if (length > MAX_HEADER) throw new Malformed(`its header is over ${formatBytes(MAX_HEADER)}`);
  return (await file.read(offset, length)).toString();
}

/** Checks that a tensor without gaps has as many bytes as its type and shape call for. */
export function requireFit(name: string, { type, shape, data }: Tensor): void {
  const width = bytesPerElement(type);
  if (width !== undefined && elementCount(shape) * width !== data.size) {
    throw new Malformed(`the data of ${clip(name)} does not fit its shape`);
  }
}
