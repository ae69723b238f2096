import fc from 'fast-check';
import { contentOf } from '../../src/base/content';
import { compareContent } from '../../src/compare/content';
import { MiB, rounds, SEED } from '../support/random';

const EXACT = { rtol: 0, atol: 0 };
const bytesOf = (array) => Buffer.from(array.buffer);
const floats = (...values) => bytesOf(new Float32Array(values));

function withLength(header) {
  const json = Buffer.from(JSON.stringify(header));
  return Buffer.concat([bytesOf(new BigUint64Array([BigInt(json.length)])), json]);
}

function safetensors(tensors, metadata) {
  let end = 0;
  const entries = Object.entries(tensors).map(([name, [dtype, shape, data]]) => {
    end += data.length;
    return [name, { dtype, shape, data_offsets: [end - data.length, end] }];
  });
  const header = withLength({ __metadata__: metadata, ...Object.fromEntries(entries) });
  return contentOf('a.safetensors', Buffer.concat([header, ...Object.values(tensors).map(([, , data]) => data)]));
}

function npy(type, shape, data, fortran = 'False') {
  const header = `{'descr': '${type}', 'fortran_order': ${fortran}, 'shape': (${shape}), }\n`;
  return contentOf(
    'a.npy',
    Buffer.concat([Buffer.from(`\x93NUMPY\x01\0${String.fromCharCode(header.length)}\0${header}`, 'latin1'), data]),
  );
}

test('lists what changed, tensor by tensor', async () => {
  const one = ['F32', [1], floats(1)];
  const before = safetensors({ same: one, w: ['F32', [3], floats(1, 2, 3)], grown: one, gone: one }, { step: '1' });
  const after = safetensors(
    { w: ['F32', [3], floats(1, 2.5, NaN)], grown: ['F32', [2], floats(1, 2)], same: one, new: one },
    { step: '2' },
  );
  expect((await compareContent(before, after, EXACT)).lines).toEqual([
    '4 of 5 tensors changed, largest change 0.5',
    '  w: F32 [3], 2 of 3 values changed, largest change 0.5, 1 to or from NaN or infinity',
    '  grown: F32 [1] -> F32 [2]',
    '+ new: F32 [1]',
    '- gone: F32 [1]',
    '  metadata step: 1 -> 2',
  ]);
});

test.each([
  ['F16', new Uint16Array([0x3c00]), new Uint16Array([0xc000]), 3],
  ['F16', new Uint16Array([0]), new Uint16Array([1]), 2 ** -24],
  ['BF16', new Uint16Array([0x3f80]), new Uint16Array([0x4020]), 1.5],
  ['F8_E4M3', new Uint8Array([0]), new Uint8Array([0x7e]), 448],
  ['F8_E5M2', new Uint8Array([0]), new Uint8Array([0x7b]), 57344],
  ['F64', new Float64Array([1]), new Float64Array([1.25]), 0.25],
  ['I8', new Int8Array([-128]), new Int8Array([127]), 255],
  ['I64', new BigInt64Array([2n ** 62n]), new BigInt64Array([2n ** 62n + 1n]), 1],
  ['C64', new Float32Array([1, 2]), new Float32Array([1, 4]), 2],
])('measures %s (%#)', async (type, a, b, change) => {
  const [before, after] = [a, b].map((array) => safetensors({ w: [type, [], bytesOf(array)] }));
  expect(await compareContent(before, after, EXACT)).toMatchObject({ same: false, details: { largestChange: change } });
  expect(await compareContent(before, after, { rtol: 0, atol: change })).toMatchObject({ same: true, lines: [] });
});

test('.npy in either byte order and layout; what cannot be compared is never the same', async () => {
  const loose = { rtol: 1, atol: 1 };
  const data = floats(1, 2, 3, 4);
  expect((await compareContent(npy('<f4', '4,', data), npy('>f4', '4,', Buffer.from(data).swap32()), EXACT)).same).toBe(
    true,
  );
  expect((await compareContent(npy('<f4', '2, 2', data), npy('<f4', '2, 2', data, 'True'), EXACT)).lines).toEqual([
    '  array: F32 [2, 2], 2 of 4 values changed, largest change 1',
  ]);
  expect((await compareContent(npy('<U1', '1,', floats(1)), npy('<U1', '1,', floats(2)), loose)).lines[0]).toMatch(
    /bytes differ/,
  );
  expect(await compareContent(npy('<f4', '5,', data), npy('<f4', '4,', data), loose)).toMatchObject({
    format: 'binary',
    same: false,
    lines: ['Not compared as npy: the data of array does not fit its shape.', expect.any(String)],
  });
});

test('512 MiB are read once, a few MiB at a time', async () => {
  const header = withLength({ w: { dtype: 'F32', shape: [128 * MiB], data_offsets: [0, 512 * MiB] } });
  const [size, lengths, zeros] = [header.length + 512 * MiB, [], Buffer.alloc(8 * MiB)];
  const endingIn = (last) => ({
    path: 'a.safetensors',
    size,
    async read(offset, length) {
      lengths.push(length);
      if (offset < header.length) return Buffer.concat([header.subarray(offset), zeros], length);
      return offset + length < size
        ? zeros.subarray(0, length)
        : Buffer.concat([zeros.subarray(0, length - 4), floats(last)]);
    },
  });
  expect((await compareContent(endingIn(1), endingIn(3), EXACT)).details.tensors).toMatchObject([
    { changed: 1, largestChange: 2 },
  ]);
  expect(Math.max(...lengths)).toBeLessThanOrEqual(4 * MiB);
  expect(lengths.reduce((a, b) => a + b)).toBeLessThan(2 * size + MiB);
});

test('any header is compared or falls back, and is never a crash', async () => {
  const sound = [
    safetensors({ w: ['F16', [2, 2], floats(1, 2)], b: ['I64', [1], floats(3, 4)] }),
    npy('<f4', '2, 1', floats(1, 2)),
  ];
  const edits = fc.array(fc.tuple(fc.nat(), fc.oneof(fc.nat(255), fc.integer({ min: 48, max: 57 }))), { maxLength: 3 });
  const damaged = fc
    .tuple(fc.constantFrom(...sound), edits, fc.option(fc.nat(200), { freq: 2 }))
    .map(async ([original, changes, cut]) => {
      const bytes = Buffer.from(await original.read(0, original.size));
      for (const [place, byte] of changes) bytes[place % bytes.length] = byte;
      return [original, contentOf(original.path, bytes.subarray(0, cut ?? undefined))];
    });
  const sizes = fc.oneof(fc.array(fc.constantFrom(0, 1, 2, 8, -1, 0.5, 2 ** 53 - 1), { maxLength: 3 }), fc.jsonValue());
  const entry = fc.record({
    dtype: fc.constantFrom('F32', 'F16', 'constructor', 7),
    shape: sizes,
    data_offsets: sizes,
  });
  const invented = fc
    .dictionary(fc.constantFrom('w', '__metadata__', '__proto__'), fc.oneof(entry, fc.jsonValue()))
    .map((header) => [sound[0], contentOf('a.safetensors', Buffer.concat([withLength(header), floats(1, 2)]))]);
  const property = fc.asyncProperty(fc.oneof(damaged, invented), async (pair) => {
    const { format, same, lines } = await compareContent(...(await pair), EXACT);
    if (format !== 'tensors') expect([same, lines[0]]).toEqual([false, expect.stringMatching(/^Not compared as/)]);
  });
  await fc.assert(property, { seed: SEED, numRuns: rounds(1500) });
});
