import fc from 'fast-check';
import { contentOf } from '../../src/base/content';
import { kindOf } from '../../src/values/names';
import { readValues } from '../../src/values/values';
import { MiB, rounds, SEED } from '../support/random';
import { valuesOfFiles, withoutExtremes } from './support';

/** As with `--metrics` or `--params` for each file. */
async function read(files, role = 'metrics') {
  const { warnings, ...values } = await valuesOfFiles(files, { kind: { role, trust: 'named', isChosen: true } });
  return { values: withoutExtremes(values[role]), warnings };
}

const utf16 = (text) => Buffer.from(`\uFEFF${text}`, 'utf16le');
const LAST = { step: 2, loss: 0.25 };

const READABLE = [
  ['a.json', '{"loss": NaN, "v": {"a": -Infinity, "b": "NaN x"}}', { loss: 'NaN', 'v.a': '-Infinity', 'v.b': 'NaN x' }],
  [
    'a.json',
    '{"seed": 18446744073709551615, "x": 0.12345678901234567}',
    { seed: '18446744073709551615', x: 0.12345678901234566 },
  ],
  ['a.json', '// note\n{"step": 2, "loss": 0.25,}', LAST],
  ['a.json', '[{"step": 1}, {"step": 2, "loss": 0.25}]', LAST],
  ['a.json', '{"step": 1}\n{"step": 2, "loss": 0.25}\n', LAST],
  ['a.json', '{"loss": [1, 0.5], "a.b": 1, "a": {"b": 2}}', { loss: 0.5, 'loss.last': 0.5, 'a.b': 1, 'a.b#2': 2 }],
  ['a.json5', "{a: 'is NaN here', /* \" */ b: NaN}", { a: 'is NaN here', b: 'NaN' }],
  ['a.jsonl', '{"step": 1, "loss": 0.25}\r\n\r\n{"step": 2}', LAST],
  [
    'a.yaml',
    'a: &a {lr: 1e-3}\nb: {<<: *a}\nc: !!python/tuple [x]\nd: .nan',
    { 'a.lr': 0.001, 'b.lr': 0.001, c: '["x"]', d: 'NaN' },
  ],
  ['a.toml', 'day = 2025-03-31\n[v]\nloss = inf', { day: '2025-03-31', 'v.loss': 'Infinity' }],
  [
    'a.ini',
    utf16('[s]\r\nurl = /run#3 ; x\r\nlr = 0.1 # rate\r\nid = 007'),
    { 's.url': '/run#3 ; x', 's.lr': 0.1, 's.id': '007' },
  ],
  ['a.txt', 'step=1 loss=0.5\nstep=2 loss=0.25\n', LAST],
  ['a.out', 'step: 2\nloss 0.25\n', LAST],
  ['a.dat', 'step  loss\n1  0.5\n2  0.25\n', LAST],
  ['accuracy.txt', '0.9\n', { accuracy: 0.9 }],
  ['a.csv', 'step,loss\n1,0.5\n2,0.25', LAST],
  ['a.csv', 'step,loss\n1,0.25\n2,\n', LAST],
  ['a.csv', ',step,loss\n0,1,0.5\n1,2,0.25\n', LAST],
  ['a.csv', '"step" "loss"\n"1" 1 0.5\n"2" 2 0.25\n', LAST],
  ['a.csv', 'Results, final;\n\nstep;loss\n1;0,5\n2;0,25\n;\n', LAST],
  ['a.csv', 'sep=;\nstep;loss\n2;2,5E-01\n', LAST],
  ['a.csv', '# step,loss\n1,0.5\n2,0.25\n', LAST],
  ['a.csv', 'metric,value\nstep,2\nloss,0.25\n', LAST],
  ['a.csv', 'step,2\nloss,0.25\n', LAST],
  ['a.csv', 'a,b,c\nNA,Inf,"1,234.5"\n', { a: null, b: 'Infinity', c: 1234.5 }],
  ['a.tsv', utf16('step\tloss\r\n2\t0,25\r\n'), LAST],
];

test.each(READABLE)('reads %s %j', async (path, text, values) => {
  expect(await read({ [path]: text })).toEqual({ values, warnings: [] });
});

test.each([
  ['a.csv', 'step,loss\n2,0.25\n3', LAST, /cut off/],
  ['a.csv', 'step,loss\n2,0.25\n3,1e-', LAST, /cut off/],
  ['a.jsonl', '{"step": 2, "loss": 0.25}\n{"step": 3, "lo', LAST, /cut off/],
  ['a.tsv', 'n\tm\n1,234\t1\n', { n: '1,234', m: 1 }, /decimal or a thousands/],
  ['a.csv', Buffer.from('a,b\n1,é\n', 'latin1'), { a: 1, b: 'é' }, /not UTF-8/],
  ['a.csv', '1,2\n3,4\n', {}, /no header/],
  ['a.json', '{"loss": 0.2', {}, /from a.json: invalid end of input at 1:13/],
  ['a.json', '', {}, /empty/],
  ['a.json', `{"a": "${'x'.repeat(5 * MiB)}"}`, {}, /over the limit of 4.0 MiB/],
  ['a.yaml', '&a {x: *a, y: *a}', {}, /too deep/],
  ['a.txt', 'Just some words\n', {}, /key=value/],
])('warns about %s (%#)', async (path, text, values, warning) => {
  expect(await read({ [path]: text })).toEqual({
    values,
    warnings: expect.arrayContaining([expect.stringMatching(warning)]),
  });
});

test.each([
  ['a.json', '{"__proto__": {"x": 1}, "constructor": 2,}'],
  ['a.yaml', '__proto__: {x: 1}\nconstructor: 2'],
  ['a.toml', 'constructor = 2\n[__proto__]\nx = 1'],
  ['a.ini', 'constructor = 2\n[__proto__]\nx = 1'],
])('keys of Object.prototype are ordinary in %s', async (path, text) => {
  expect(Object.entries((await read({ [path]: text })).values).sort()).toEqual([
    ['__proto__.x', 1],
    ['constructor', 2],
  ]);
  expect({}.x).toBeUndefined();
});

test('default names', () => {
  const paths = [
    'metrics.json',
    'a/Metrics.val.CSV',
    'a/params.yml',
    'config.ini',
    'config.py',
    'mymetrics.json',
    'metrics.d/a.json',
  ];
  expect(paths.map((path) => kindOf(path)?.trust)).toEqual([
    'named',
    'named',
    'named',
    'named',
    undefined,
    'usual',
    'shape',
  ]);
});

test('files are kept apart, in whatever order they come', async () => {
  const files = {
    'eval/metrics.json': '{"loss": 3}',
    'metrics.csv': 'step,loss\n9,2\n',
    'metrics.json': '{"loss": 1}',
    'a.json': '{"x": 4}',
    'b.json': '{"x": 5}',
  };
  const expected = { loss: 1, step: 9, 'metrics.csv:loss': 2, 'eval/loss': 3, 'a.json:x': 4, 'b.json:x': 5 };
  expect((await read(files)).values).toEqual(expected);
  expect((await read(Object.fromEntries(Object.entries(files).reverse()))).values).toEqual(expected);
});

test('secrets are not copied', async () => {
  const kept = {
    max_tokens: 5,
    tokenizer: 'bpe',
    eos_token: '</s>',
    loss_per_token: 0.1,
    key: 'id',
    url: 'https://a.test:80/x',
    use_auth: true,
  };
  const secrets = {
    apiKey: 'x',
    WANDB_API_KEY: 'x',
    hf_token: 'x',
    db: { password: 1234 },
    credentials: { user: 'x' },
    database: 'postgres://me:hunter2@db/x',
    args: ['--token', 'x'],
  };
  expect((await read({ 'config.json': JSON.stringify({ ...kept, ...secrets }) }, 'params')).values).toEqual(kept);
});

test.each([
  ['a.csv', 'step,loss,note\n', (step) => `${step},0.25,é\n`, Buffer.from],
  ['a.csv', 'step,loss,note\r\n', (step) => `${step},0.25,é\r\n`, utf16],
  ['a.jsonl', '', (step) => `{"step": ${step}, "loss": 0.25, "note": "é"}\n`, Buffer.from],
])('a long series is read at its ends: %s (%#)', async (path, header, row, encode) => {
  const bytes = encode(header + Array.from({ length: 700_000 }, (_, step) => row(step)).join(''));
  const content = contentOf(path, bytes);
  const reads = jest.spyOn(content, 'read');
  const warn = jest.fn();
  const files = [{ content, role: 'metrics', trust: 'named', change: 'added', mtime: 0 }];
  expect((await readValues({ files, scope: '', current: '' }, warn)).metrics).toEqual({
    step: 699_999,
    loss: 0.25,
    note: 'é',
  });
  expect(reads.mock.calls.reduce((total, [, length]) => total + length, 0)).toBeLessThanOrEqual(MiB);
  expect(warn).not.toHaveBeenCalled();
});

test.each([1, 'x'.repeat(900)])('past the limits it keeps the top keys and warns once (%#)', async (value) => {
  const classes = Object.fromEntries(Array.from({ length: 3000 }, (_, at) => [`class${at}`, value]));
  const { values, warnings } = await read({ 'metrics.json': JSON.stringify({ classes, loss: 1 }) });
  expect(values.loss).toBe(1);
  expect(Object.keys(values).length).toBeLessThanOrEqual(1000);
  expect(JSON.stringify(values).length).toBeLessThanOrEqual(128 << 10);
  expect(warnings).toEqual([expect.stringMatching(/over the limit/)]);
});

test('reads at most 100 files', async () => {
  const { values, warnings } = await read(
    Object.fromEntries(Array.from({ length: 150 }, (_, at) => [`${at}/metrics.json`, '{"a": 1}'])),
  );
  expect(Object.keys(values)).toHaveLength(100);
  expect(warnings).toEqual([expect.stringMatching(/150 files/)]);
});

test('damaged files give values that JSON can hold, or a warning in plain words', async () => {
  const insertion = fc.oneof(fc.constantFrom(...'\n\0",;:=[]{}#&*!- \t'), fc.string({ maxLength: 4 }));
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(20), insertion), { maxLength: 4 });
  const property = fc.asyncProperty(fc.constantFrom(...READABLE), edits, async ([path, text], changes) => {
    let bytes = Buffer.from(text);
    for (const [place, removed, inserted] of changes) {
      const at = place % (bytes.length + 1);
      bytes = Buffer.concat([bytes.subarray(0, at), Buffer.from(inserted), bytes.subarray(at + removed)]);
    }
    const { values, warnings } = await read({ [path]: bytes });
    expect(JSON.parse(JSON.stringify(values))).toEqual(values);
    expect(warnings.join('\n')).not.toMatch(/undefined|is not a function|Cannot read|Invalid index/);
  });
  await fc.assert(property, { seed: SEED, numRuns: rounds(1500) });
});
