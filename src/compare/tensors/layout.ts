// A tensor's elements need not be stored in row-major order: NumPy has Fortran order, and PyTorch saves a transposed,
// sliced or channels-last tensor as it lies in memory.
import { contentOf } from '../../base/content';
import { MiB } from '../../base/limits';
import { bytesPerElement } from './element-types';
import { elementCount, type Tensor } from './tensor';

/** Reordering holds a tensor in memory twice. */
export const MAX_REORDERED = 128 * MiB;

export function columnMajorStrides(shape: number[]): number[] {
  return shape.map((_, dimension) => elementCount(shape.slice(0, dimension)));
}

/** How many elements lie from a tensor's first to its last, the gaps included. */
export function spanOf(shape: number[], strides: number[]): number {
  if (shape.includes(0)) return 0;
  return shape.reduce((span, length, dimension) => span + (length - 1) * strides[dimension]!, 1);
}

/**
 * Takes two tensors of one shape, and returns them with their elements in the same order and without gaps. Returns
 * undefined if one would have to be reordered, and is too large for that or has elements of unknown size.
 */
export async function inSameOrder(before: Tensor, after: Tensor): Promise<[Tensor, Tensor] | undefined> {
  const canBeStreamed = orderOf(before) === orderOf(after) && isDense(before);
  if (canBeStreamed || elementCount(before.shape) === 0) return [before, after];
  if (![before, after].every((tensor) => isRowMajor(tensor) || canReorder(tensor))) return undefined;
  return [await toRowMajor(before), await toRowMajor(after)];
}

/** The dimensions with their strides. Those of length 1 are left out: their strides are arbitrary and never used. */
function axesOf({ shape, strides }: Tensor) {
  return shape
    .map((length, dimension) => ({ length, stride: strides?.[dimension] ?? elementCount(shape.slice(dimension + 1)) }))
    .filter(({ length }) => length > 1);
}

/** Equal for two tensors of one shape exactly if they are laid out alike. */
function orderOf(tensor: Tensor): string {
  return axesOf(tensor)
    .map(({ stride }) => stride)
    .join();
}

function isRowMajor(tensor: Tensor): boolean {
  return orderOf(tensor) === orderOf({ ...tensor, strides: undefined });
}

/** Whether each stored element belongs to the tensor exactly once. */
function isDense(tensor: Tensor): boolean {
  let expectedStride = 1;
  for (const { length, stride } of axesOf(tensor).sort((a, b) => a.stride - b.stride)) {
    if (stride !== expectedStride) return false;
    expectedStride *= length;
  }
  return true;
}

function canReorder({ type, shape, data }: Tensor): boolean {
  const width = bytesPerElement(type);
  return width !== undefined && Math.max(data.size, elementCount(shape) * width) <= MAX_REORDERED;
}

async function toRowMajor(tensor: Tensor): Promise<Tensor> {
  if (isRowMajor(tensor)) return tensor;
  const width = bytesPerElement(tensor.type)!;
  const axes = axesOf(tensor);
  const stored = await tensor.data.read(0, tensor.data.size);
  const ordered = Buffer.allocUnsafe(elementCount(tensor.shape) * width);
  let written = 0;
  const copy = (axis: number, from: number) => {
    if (axis === axes.length) {
      for (let byte = 0; byte < width; byte++) ordered[written++] = stored[from + byte]!;
      return;
    }
    const { length, stride } = axes[axis]!;
    for (let index = 0; index < length; index++) copy(axis + 1, from + index * stride * width);
  };
  copy(0, 0);
  return { ...tensor, strides: undefined, data: contentOf('', ordered) };
}
