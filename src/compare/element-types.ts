export interface ElementType {
  /** Bytes in one number. A complex element is two numbers. */
  width: number;
  /** Takes aligned little-endian bytes. */
  view(buffer: ArrayBufferLike, offset: number, length: number): ArrayLike<number> | ArrayLike<bigint>;
}

type View = new (buffer: ArrayBufferLike, offset: number, length: number) => ArrayLike<number> | ArrayLike<bigint>;

const native = (width: number, View: View): ElementType => ({ width, view: (...range) => new View(...range) });

/** A float that JavaScript has no array for, decoded through a table of all its bit patterns. */
function smallFloat(exponentBits: number, fractionBits: number, hasInfinity: boolean): ElementType {
  const bits = 1 + exponentBits + fractionBits;
  const [topExponent, topFraction] = [2 ** exponentBits - 1, 2 ** fractionBits - 1];
  const decode = (pattern: number) => {
    const sign = pattern >> (bits - 1) ? -1 : 1;
    const [exponent, fraction] = [(pattern >> fractionBits) & topExponent, pattern & topFraction];
    if (exponent === topExponent && hasInfinity) return fraction === 0 ? sign * Infinity : Number.NaN;
    if (exponent === topExponent && fraction === topFraction) return Number.NaN;
    const significand = Math.sign(exponent) + fraction / 2 ** fractionBits;
    return sign * significand * 2 ** (Math.max(1, exponent) - (topExponent >> 1));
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

/** By their safetensors names. Tensors of any other type are compared as bytes. */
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
