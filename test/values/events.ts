// Writes the records of a TensorBoard event file.

export const field = (number, bytes) => Buffer.concat([Buffer.from([number * 8 + 2, ...varint(bytes.length)]), bytes]);
const varint = (value) => (value < 128 ? [value] : [(value % 128) + 128, ...varint(Math.floor(value / 128))]);
const float = (value) => Buffer.from(new Float32Array([value]).buffer);

function checksum(bytes) {
  let crc = -1;
  for (const byte of bytes) {
    crc ^= byte;
    for (let bit = 0; bit < 8; bit++) crc = (crc >>> 1) ^ (crc & 1 ? 0x82f63b78 : 0);
  }
  crc = ~crc;
  return Buffer.from(new Uint32Array([((crc >>> 15) | (crc << 17)) + 0xa282ead8]).buffer);
}

export function event(step, tag, payload) {
  const data = Buffer.concat([
    Buffer.from([16, ...varint(step)]),
    field(5, field(1, Buffer.concat([field(1, Buffer.from(tag)), payload]))),
  ]);
  const length = Buffer.from(new BigUint64Array([BigInt(data.length)]).buffer);
  return Buffer.concat([length, checksum(length), data, checksum(data)]);
}

export const simple = (value) => Buffer.concat([Buffer.from([2 * 8 + 5]), float(value)]);
export const tensor = (value) =>
  field(8, Buffer.concat([Buffer.from([8, 1]), field(2, Buffer.alloc(0)), field(4, float(value))]));
