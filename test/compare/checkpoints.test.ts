import { unzipSync, zipSync } from 'fflate';
import { contentOf } from '../../src/base/content';
import { MiB } from '../support/random';
import { compare, fixture, linesOf } from './fixtures';

const WEIGHT_CHANGED = 'F32 [2, 3], 1 of 6 values changed, largest change 0.5';

/** A checkpoint with its members changed by `edit`, which gets them by their names below the top folder. */
function edited(name, edit) {
  const original = Object.entries(unzipSync(fixture(name)));
  const members = Object.fromEntries(original.map(([path, bytes]) => [path.replace(/^.*?\//, ''), Buffer.from(bytes)]));
  edit(members);
  const renamed = Object.entries(members).map(([path, bytes]) => [`archive/${path}`, bytes]);
  return contentOf(name, Buffer.from(zipSync(Object.fromEntries(renamed))));
}

test('a training checkpoint by tensor and by value', async () => {
  expect(await linesOf('train-1.pt', 'train-2.pt')).toEqual([
    '2 of 14 tensors changed, largest change 1',
    `  model.0.weight: ${WEIGHT_CHANGED}`,
    '  counts: U32 [2], 1 of 2 values changed, largest change 1',
    '  epoch: 1 -> 2',
    '  best: 0.5 -> 0.75',
    '  args.lr: 0.1 -> 0.01',
    '  seed: 9223372036854775809 -> 9223372036854775810',
  ]);
  expect(await linesOf('train-1.pt', 'train-2.pt', { atol: 0.5 })).toEqual([
    '1 of 14 tensors changed, largest change 1',
    expect.stringContaining('counts'),
    expect.stringContaining('epoch'),
    expect.stringContaining('seed'),
  ]);
  expect(await linesOf(undefined, 'train-1.pt')).toContain('+ optimizer.state[0].exp_avg: F32 [2, 3]');
});

test('a whole module and a TorchScript model, under any name', async () => {
  const bin = (name) => contentOf('pytorch_model.bin', fixture(name));
  expect((await linesOf(bin('module-1.pt'), bin('module-2.pt'))).slice(1)).toEqual([`  0.weight: ${WEIGHT_CHANGED}`]);
  expect((await linesOf('script-1.pt', 'script-2.pt')).slice(1)).toEqual([`  weight: ${WEIGHT_CHANGED}`]);
  const otherCode = edited('script-1.pt', (members) => {
    members[Object.keys(members).find((path) => path.endsWith('.py'))][0] ^= 1;
  });
  expect((await linesOf('script-1.pt', otherCode))[1]).toMatch(/^ {2}code\/.*\.py: .* the bytes differ$/);
});

test('the values of every type are read', async () => {
  const { tensors } = (await compare('types-1.pt', 'types-2.pt')).details;
  expect(tensors.map(({ after }) => after.type).join(' ')).toBe('BOOL U8 I8 I16 I32 I64 F16 BF16 F32 F64 C64 C128');
  expect(tensors.map(({ largestChange }) => largestChange)).toEqual([1, ...Array(11).fill(3)]);
});

test('unknown objects are compared by their arguments, and an object may contain itself', async () => {
  expect((await linesOf('unusual-1.pt', 'unusual-2.pt')).slice(1)).toEqual([
    '  sparse.args[1][1]: F32 [1], 1 of 1 value changed, largest change 0.5',
    '  quantized.args[0]: torch.QInt8Storage [2], the bytes differ',
    '  call.args[0]: "run 1" -> "run 2"',
  ]);
});

test('what PyTorch 2 adds to a file is read, and is no difference', async () => {
  const bigEndian = edited('views-copied.pt', (members) => {
    for (const path of Object.keys(members).filter((name) => name.startsWith('data/'))) members[path].swap32();
    members.byteorder = Buffer.from('big');
    members['.data/serialization_id'] = Buffer.from('1234');
  });
  expect(await compare('views.pt', bigEndian)).toMatchObject({ format: 'tensors', same: true });

  // _rebuild_tensor_v3(storage, 0, (1,), (1,), False, {}, torch.uint16), over untyped storage.
  const storage = '(\x8c\x07storagectorch.storage\nUntypedStorage\n\x8c\x010\x8c\x03cpuK\x02tQ';
  const pickle = `\x80\x02ctorch._utils\n_rebuild_tensor_v3\n(${storage}K\0K\x01\x85K\x01\x85\x89}ctorch\nuint16\ntR.`;
  const holding = (high) => {
    const members = { 'a/data.pkl': Buffer.from(pickle, 'latin1'), 'a/data/0': Buffer.from([0, high]) };
    return contentOf('a.pt', Buffer.from(zipSync(members)));
  };
  expect(await linesOf(holding(0), holding(1))).toEqual(['  (top): U16 [1], 1 of 1 value changed, largest change 256']);
});

test('an .npz by array, stored against compressed', async () => {
  expect(await linesOf('arrays-1.npz', 'arrays-2.npz')).toEqual([
    '4 of 5 tensors changed, largest change 0.25',
    '  x: F32 [2, 3], 1 of 6 values changed, largest change 0.25',
    '  labels: <U3 [2], the bytes differ',
    "  records: [('id', '<i4'), ('score', '<f8')] [1], the bytes differ",
    '  objects: |O [1], the bytes differ',
  ]);
});

test('a compressed array that spans many blocks', async () => {
  const length = 3 * MiB;
  const header = `{'descr': '|u1', 'fortran_order': False, 'shape': (${length},), }\n`;
  const opening = Buffer.from(`\x93NUMPY\x01\0${String.fromCharCode(header.length)}\0${header}`, 'latin1');
  const npz = (data, level) =>
    contentOf('a.npz', Buffer.from(zipSync({ 'x.npy': Buffer.concat([opening, data]) }, { level })));
  const data = Buffer.alloc(length, 'a pattern of 23 letters');
  const before = npz(data, 0);
  data[2 * MiB + 5] += 2;
  expect((await compare(before, npz(data, 1))).details.tensors).toMatchObject([{ changed: 1, largestChange: 2 }]);
});

test('a checkpoint that cannot be read says why', async () => {
  const cause = async (after) => (await linesOf('train-1.pt', after))[0].replace('Not compared as pt: ', '');
  const withPickle = (text) =>
    edited('train-1.pt', (members) => {
      members['data.pkl'] = Buffer.from(text, 'latin1');
    });
  expect(await cause('legacy.pt')).toMatch(/PyTorch wrote before version 1\.6/);
  expect(await cause(contentOf('a.pt', fixture('train-2.pt').subarray(0, 3000)))).toMatch(/may be cut off/);
  expect(await cause(edited('train-1.pt', (members) => delete members['data/0']))).toBe(
    'the data of model.0.weight is missing.',
  );
  expect(await cause(withPickle(`]${'\x85'.repeat(10_000)}.`))).toBe('it is nested too deeply.');
  // Each step pairs a tuple with itself, which makes 2 ** 40 values of a few bytes.
  expect(await cause(withPickle(`N${'q\0h\0\x86'.repeat(40)}.`))).toBe('it holds too many values.');
});
