export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/**
 * Returns how many bytes it copied, and throws where there is no room. `Buffer.copy` goes a word or even a byte at a
 * time when either side is shared between threads, while `fill` is one memcpy.
 */
export function copyBytes(from: Uint8Array, into: Buffer, at = 0): number {
  if (from.length > 0) into.fill(from, at, at + from.length);
  return from.length;
}

export function totalLength(pieces: readonly Uint8Array[]): number {
  return pieces.reduce((sum, piece) => sum + piece.length, 0);
}
