import { applyPatch } from 'diff';
import fc from 'fast-check';
import { contentOf } from '../../src/base/content';
import { compareContent } from '../../src/compare/content';
import { compareValues } from '../../src/compare/values';
import { MiB, rounds, SEED } from '../support/random';

const EXACT = { rtol: 0, atol: 0 };

function compare(path, before, after, options = {}) {
  const side = (text) => (text === undefined ? undefined : contentOf(path, Buffer.from(text)));
  return compareContent(side(before), side(after), { ...EXACT, ...options });
}

const numbered = (length, prefix = '') => Array.from({ length }, (_, at) => `${prefix}${at}\n`).join('');

test.each([
  ['a.json', '{"a": 1.0, "b": NaN}', '{\n"b": NaN, "a": 1}', {}, true],
  ['a.json', '{"a": 1}', '{"a": "1"}', { atol: 1 }, false],
  ['a.json', '{"a": {}}', '{"a": []}', {}, false],
  ['a.json', '{"a.b": 1}', '{"a": {"b": 1}}', {}, false],
  ['a.json', '[18446744073709551615]', '[18446744073709551614]', {}, false],
  ['a.json', '[100]', '[101]', { rtol: 0.01 }, true],
  ['a.json', '[100]', '[102]', { rtol: 0.01 }, false],
  ['a.json', '[Infinity]', '[1]', { rtol: 1 }, false],
  ['a.json', '[1]', '[1.0]', { text: true }, false],
  ['a.yaml', 'a: 1 # one', '{a: 1.0}', {}, true],
  ['a.yaml', 'a: !Adam {}', 'a: !SGD {}', {}, false],
  ['a.yaml', '&a {x: *a}', '&b {x: *b}', {}, false],
  ['a.csv', 'a,b\n1,0.50\n', '"a";"b"\r\n1;0,5\r\n', {}, true],
  ['a.csv', 'a,b\n1,2\n2,3\n3,4\n', 'a,b\n1,2\n2,3\n4,4\n', { atol: 1 }, true],
  ['a.csv', 'a,b\n007,1\n', 'a,b\n7,1\n', {}, false],
  ['a.csv', 'One\na,b\n1,2\n', 'Two\na,b\n1,2\n', {}, false],
  ['a.csv', 'a,b\n1,2\n3', 'a,b\n1,2\n4', {}, false],
  ['a.csv', 'a,b\nx,2\ny,3\n', 'a,b\ny,3\nx,2\n', {}, false],
  ['a.csv', 'a,b\n1,2\n', 'b,a\n2,1\n', {}, false],
  ['a.log', 'loss 0.5000 in 2s\n', 'loss 0.5001 in 2s\n', { atol: 0.001 }, true],
  ['a.log', 'run1 0.5\n', 'run2 0.5\n', { atol: 5 }, false],
  ['a.jsonl', '{"a":1e-9}\n', '{"a":-1e-9}\n', { atol: 1e-6 }, true],
  ['a.log', 'a\n', 'a\r\n', {}, false],
  ['a.log', undefined, '', {}, false],
])('%s: %j against %j with %j', async (path, before, after, options, same) => {
  const result = await compare(path, before, after, options);
  expect(result.same).toBe(same);
  expect(result.lines.length === 0).toBe(same);
});

test('JSON by key', async () => {
  const { lines, details } = await compare(
    'a.json',
    '{"a": {"b": [1, 2]}, "c": "x"}',
    '{"a": {"b": [1, 2.5]}, "__proto__": {"d": 1}}',
  );
  expect(lines).toEqual(['  a.b[1]: 2 -> 2.5 (+0.5)', '- c: "x"', '+ __proto__: {d: 1}']);
  expect(details.changes[0]).toEqual({ key: 'a.b[1]', before: 2, after: 2.5, delta: 0.5 });
});

test('CSV by column and row', async () => {
  const { lines } = await compare('a.csv', 'step,loss,old\n1,4,x\n2,3,x\n4,2,x\n', 'step,loss\n1,4.5\n2,1\n3,7\n4,2\n');
  expect(lines).toEqual([
    '- column old',
    '@ loss: 2 of 3 rows changed, largest change -2 in row 2',
    '  row 1 (step 1): 4 -> 4.5',
    '  row 2 (step 2): 3 -> 1',
    '+ row 3: 3, 7',
  ]);
});

test('a malformed file falls back to lines, and says why', async () => {
  expect(await compare('a.json', '{}\n', '{\n')).toMatchObject({
    format: 'text',
    lines: ['Not compared as json: invalid end of input at 2:1.', '@@ -1 +1 @@', '-{}', '+{'],
  });
});

test('hunks turn the old text into the new', async () => {
  const text = fc
    .array(fc.constantFrom('a\n', 'a\n', 'b\n', '\n', 'c'), { maxLength: 40, size: 'max' })
    .map((lines) => lines.join(''));
  const property = fc.asyncProperty(text, text, async (before, after) => {
    fc.pre(before !== after);
    const { lines } = await compare('a.txt', before, after);
    expect(applyPatch(before, `--- a\n+++ b\n${lines.join('\n')}\n`)).toBe(after);
  });
  await fc.assert(property, { seed: SEED, numRuns: rounds(300) });
});

test('long, unlike and huge texts give bounded output', async () => {
  const grown = await compare('a.log', numbered(10), numbered(50_000));
  expect(grown.lines.at(-1)).toBe('  and 47994 more lines');
  expect((await compare('a.log', numbered(9000, 'a'), numbered(9000, 'b'))).lines[0]).toMatch(/^Too different/);
  const huge = await compare('a.log', `a\nb\n${'x'.repeat(9 * MiB)}`, `a\nc\n${'x'.repeat(9 * MiB)}`, { atol: 1 });
  expect(huge).toMatchObject({
    same: false,
    lines: [expect.stringMatching(/^Too large/), 'The first change is on line 2.'],
  });
});

test('images by dimensions, other binary files by size', async () => {
  const gif = (width) => `GIF89a${String.fromCharCode(width, 0, 20, 0, 0, 0, 0)}`;
  expect((await compare('a.gif', gif(10), gif(30))).lines).toEqual(['Images differ: 10x20 -> 30x20, 13 B in both']);
  expect((await compare('a.svg', undefined, '<svg width="4" height="3"/>')).lines).toEqual(['Image: 4x3, 27 B']);
  expect((await compare('a.bin', '\0', '\0\0')).lines).toEqual(['Binary files differ: 1 B -> 2 B']);
});

test('a failure to read is not taken for a malformed file', async () => {
  const broken = { path: 'a.json', size: 9, read: () => Promise.reject(new Error('damaged')) };
  await expect(compareContent(broken, broken, EXACT)).rejects.toThrow('damaged');
});

test('values with their deltas', () => {
  const before = { lr: '0.25', loss: 1, nan: 'NaN', gone: null };
  const after = { lr: '0.75', loss: 1.001, nan: 'NaN', constructor: 1 };
  expect(compareValues(before, after, { rtol: 0.01, atol: 0 })).toEqual([
    { key: 'lr', before: '0.25', after: '0.75', delta: 0.5 },
    { key: 'gone', before: null },
    { key: 'constructor', after: 1 },
  ]);
});
