import { own, valuesOfFiles } from './support';

const field = (number, bytes) => Buffer.concat([Buffer.from([number * 8 + 2, ...varint(bytes.length)]), bytes]);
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

function event(step, tag, payload) {
  const data = Buffer.concat([
    Buffer.from([16, ...varint(step)]),
    field(5, field(1, Buffer.concat([field(1, Buffer.from(tag)), payload]))),
  ]);
  const length = Buffer.from(new BigUint64Array([BigInt(data.length)]).buffer);
  return Buffer.concat([length, checksum(length), data, checksum(data)]);
}

const simple = (value) => Buffer.concat([Buffer.from([2 * 8 + 5]), float(value)]);
const tensor = (value) =>
  field(8, Buffer.concat([Buffer.from([8, 1]), field(2, Buffer.alloc(0)), field(4, float(value))]));
const image = field(4, Buffer.alloc(200_000));
const EVENTS = Buffer.concat([
  event(1, 'a/loss', simple(0.3)),
  event(1, 'image', image),
  event(200, 'acc', tensor(0.7)),
  event(200, 'a/loss', simple(0.1)),
]);
const read = (bytes) => valuesOfFiles({ 'runs/x/events.out.tfevents.1700000000.host.1': bytes });

test('reads scalars of both kinds, and passes over images', async () => {
  expect((await read(EVENTS)).metrics).toMatchObject({ 'a/loss': 0.1, 'a/loss.max': 0.3, acc: 0.7 });
});

test.each([1, 10, 30])('an end that lacks %i bytes is no problem', async (missing) => {
  const values = await read(EVENTS.subarray(0, -missing));
  expect([own(values), values.warnings]).toEqual([{ 'a/loss': 0.3, acc: 0.7 }, []]);
});

test('a damaged event is not believed', async () => {
  const damaged = Buffer.from(EVENTS);
  damaged[damaged.length - 6] ^= 1;
  const values = await read(damaged);
  expect([own(values)['a/loss'], values.warnings]).toEqual([0.3, [expect.stringContaining('damaged at byte')]]);
});
