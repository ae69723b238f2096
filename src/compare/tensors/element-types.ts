export type Numbers = ArrayLike<number> | ArrayLike<bigint>;

interface ElementType {
  /** Bytes in one number. A complex element is two numbers. */
  width: number;
  /** Reads `length` numbers. They must be little-endian, and `offset` a multiple of the width. */
  view(buffer: ArrayBufferLike, offset: number, length: number): Numbers;
}

type TypedArray = new (buffer: ArrayBufferLike, offset: number, length: number) => Numbers;

function native(width: number, TypedArray: TypedArray): ElementType {
  return { width, view: (buffer, offset, length) => new TypedArray(buffer, offset, length) };
}

/** A float that JavaScript has no array for. It is decoded through a table of all its bit patterns. */
function smallFloat(exponentBits: number, fractionBits: number, hasInfinity: boolean): ElementType {
  const bits = 1 + exponentBits + fractionBits;
  const topExponent = 2 ** exponentBits - 1;
  const topFraction = 2 ** fractionBits - 1;
  const bias = topExponent >> 1;
  const decode = (pattern: number) => {
    const sign = pattern >> (bits - 1) ? -1 : 1;
    const exponent = (pattern >> fractionBits) & topExponent;
    const fraction = pattern & topFraction;
    if (exponent === topExponent && hasInfinity) return fraction === 0 ? sign * Infinity : Number.NaN;
    if (exponent === topExponent && fraction === topFraction) return Number.NaN;
    const isSubnormal = exponent === 0;
    if (isSubnormal) return sign * (fraction / 2 ** fractionBits) * 2 ** (1 - bias);
    return sign * (1 + fraction / 2 ** fractionBits) * 2 ** (exponent - bias);
  };
  let table: Float32Array | undefined;
  return {
    width: bits / 8,
    view(buffer, offset, length) {
      table ??= Float32Array.from({ length: 2 ** bits }, (_, pattern) => decode(pattern));
      const patterns = bits === 8 ? new Uint8Array(buffer, offset, length) : new Uint16Array(buffer, offset, length);
      const numbers = new Float32Array(length);
      for (let at = 0; at < length; at++) numbers[at] = table[patterns[at]!]!;
      return numbers;
    },
  };
}

/** The types whose values are compared, under their safetensors names. Others are compared as bytes. */
export const ELEMENT_TYPES = new Map<string, ElementType>([
  ['BOOL', native(1, Uint8Array)],
  ['U8', native(1, Uint8Array)],
  ['I8', native(1, Int8Array)],
  ['U16', native(2, Uint16Array)],
  ['I16', native(2, Int16Array)],
  ['U32', native(4, Uint32Array)],
  ['I32', native(4, Int32Array)],
  ['U64', native(8, BigUint64Array)],
  ['I64', native(8, BigInt64Array)],
  ['F8_E4M3', smallFloat(4, 3, false)],
  ['F8_E5M2', smallFloat(5, 2, true)],
  ['F16', smallFloat(5, 10, true)],
  ['BF16', smallFloat(8, 7, true)],
  ['F32', native(4, Float32Array)],
  ['F64', native(8, Float64Array)],
  ['C64', native(4, Float32Array)],
  ['C128', native(8, Float64Array)],
]);

export function numbersPerElement(type: string): number {
  return type === 'C64' || type === 'C128' ? 2 : 1;
}

/** Undefined for a type that is not in the table. */
export function bytesPerElement(type: string): number | undefined {
  const width = ELEMENT_TYPES.get(type)?.width;
  return width === undefined ? undefined : width * numbersPerElement(type);
}

/** The type must be in the table. `bytes` are left as they are: they are copied to be swapped or aligned. */
export function decodeNumbers({ type, bigEndian }: { type: string; bigEndian?: boolean }, bytes: Buffer): Numbers {
  const { width, view } = ELEMENT_TYPES.get(type)!;
  const isAligned = bytes.byteOffset % width === 0;
  const usable = isAligned && !bigEndian ? bytes : Buffer.from(new Uint8Array(bytes).buffer);
  if (bigEndian && width === 2) usable.swap16();
  if (bigEndian && width === 4) usable.swap32();
  if (bigEndian && width === 8) usable.swap64();
  return view(usable.buffer, usable.byteOffset, usable.length / width);
}
