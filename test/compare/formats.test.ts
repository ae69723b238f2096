import fc from 'fast-check';
import { contentOf } from '../../src/base/content';
import { rounds, SEED } from '../support/random';
import { Repo } from '../support/repo';
import { compare, fixture, linesOf } from './fixtures';

test.each([
  ['train-1.pt', 'train-1-protocol-5.pt'],
  ['views.pt', 'views-copied.pt'],
  ['arrays-1.npz', 'arrays-1-rearranged.npz'],
  ['plot-1.png', 'plot-1-noted.png'],
  ...['1', 'L', 'LA', 'P', 'RGB', '16'].map((mode) => ['mode-RGBA.png', `mode-${mode}.png`]),
  ['plot-1.png', 'interlaced-plot-1.png'],
  ['clear-RGBA.png', 'clear-L.png'],
  ['clear-RGBA.png', 'clear-P.png'],
  ['study-1.ipynb', 'study-1-again.ipynb'],
  ...['zstd', 'gzip', 'brotli', 'lz4'].map((codec) => ['scores-1.parquet', `scores-1-${codec}.parquet`]),
])('%s and %s differ in bytes but not in content', async (before, after) => {
  expect(fixture(before).equals(fixture(after))).toBe(false);
  expect(await compare(before, after)).toMatchObject({ same: true, lines: [] });
});

test('PNG by pixels', async () => {
  // make.py prints the count and the region as Pillow and NumPy find them.
  expect((await linesOf('plot-1.png', 'plot-2.png'))[1]).toBe(
    '  107 of 1500 pixels changed (7.13%), largest change 213 of 255, within x 13-48, y 9-25',
  );
  expect((await compare('plot-1.png', 'plot-2.png', { atol: 212 })).same).toBe(false);
  expect((await compare('plot-1.png', 'plot-2.png', { atol: 213 })).same).toBe(true);
  expect((await compare('mode-L.png', 'clear-L.png')).details.pixels).toMatchObject({ changed: 36 });
});

test('a PNG whose pixels cannot be compared is measured, and is never the same', async () => {
  const whole = fixture('mode-L.png');
  const flipped = Buffer.from(whole);
  flipped[45] ^= 1;
  for (const [bytes, cause] of [
    [fixture('animated.png'), 'it is animated'],
    [fixture('interlaced-mode-1.png'), 'it is interlaced with fewer than 8 bits a pixel'],
    [whole.subarray(0, 60), 'it is cut off'],
    [flipped, 'its image data is damaged'],
  ]) {
    expect(await compare('mode-L.png', contentOf('a.png', bytes), { atol: 255 })).toMatchObject({
      same: false,
      lines: [`Not compared by pixels: ${cause}.`, expect.stringMatching(/^Images differ: 11x5 in both/)],
    });
  }
  const huge = Buffer.from(whole);
  huge.writeUInt32BE(100_000_000, 16);
  expect((await linesOf(contentOf('a.png', huge), contentOf('a.png', huge)))[0]).toMatch(/take over 128 MiB/);
});

test('a notebook by cell', async () => {
  expect(await linesOf('study-1.ipynb', 'study-2.ipynb')).toEqual([
    '4 of 5 cells changed',
    '@ cell 2 (code, added): source',
    '+seed = 7',
    '@ cell 3 (code): source',
    ' import matplotlib.pyplot as plt',
    '-rate = 0.5',
    '+rate = 1.5',
    '@ cell 4 (code): output',
    '-loss 1.0',
    '+loss 3.0',
    '@ cell 5 (code): image/png',
    expect.stringMatching(/^Images differ: 60x40 in both/),
    expect.stringMatching(/^ {2}110 of 2400 pixels changed/),
  ]);
  const tolerant = await compare('study-2.ipynb', 'study-1.ipynb', { atol: 255 });
  expect(tolerant.details.cells).toEqual([
    { cell: 2, type: 'code', status: 'removed', parts: ['source'] },
    { cell: 2, type: 'code', status: 'modified', parts: ['source'] },
  ]);
});

describe('the outputs of a cell', () => {
  const notebook = (outputs) => {
    const cells = [{ cell_type: 'code', source: 'run()', metadata: {}, outputs }];
    return contentOf('a.ipynb', Buffer.from(JSON.stringify({ nbformat: 4, metadata: {}, cells })));
  };
  const printed = (text) => ({ output_type: 'stream', name: 'stdout', text });
  const shown = (data) => ({ output_type: 'display_data', data });
  const raised = (evalue, frame) => ({ output_type: 'error', ename: 'KeyError', evalue, traceback: [frame] });
  const inline = (letter) => shown({ 'text/html': `<img src="data:image/png;base64,${letter.repeat(500)}">` });
  const table = (cell) => shown({ 'text/plain': cell, 'text/html': `<td>${cell}</td>` });

  test.each([
    ['a stream cut in other places', [printed('a\nb\n')], [printed(['a']), printed(['\n', 'b\n'])], []],
    ['a traceback', [raised('x', 'Cell In[1]')], [raised('x', 'Cell In[9]')], []],
    ['another error', [raised('x', '')], [raised('y', '')], ['-KeyError: x', '+KeyError: y']],
    ['HTML beside plain text', [table('1')], [table('2')], ['-1', '+2', 'Differs: 11 B in both']],
    ['base64 in HTML', [inline('A')], [inline('B')], Array(2).fill(expect.stringMatching(/^[-+]<img.{60,80}$/))],
  ])('%s', async (_, before, after, expected) => {
    const lines = await linesOf(notebook(before), notebook(after));
    expect(lines.slice(1).filter((line) => !line.startsWith('@'))).toEqual(expected);
  });
});

test('a notebook may hold NaN and long integers, as Python writes them', async () => {
  const holding = (value) => {
    const output = `{"output_type": "display_data", "data": {"application/json": ${value}}}`;
    const text = `{"nbformat": 4, "cells": [{"cell_type": "code", "source": "", "outputs": [${output}]}]}`;
    return contentOf('a.ipynb', Buffer.from(text));
  };
  const lines = await linesOf(holding('NaN'), holding('18446744073709551615'));
  expect(lines.slice(1)).toEqual(['@ cell 1 (code): application/json', '-"NaN"', '+"18446744073709551615"']);
});

test('Parquet by column and row', async () => {
  expect(await linesOf('scores-1.parquet', 'scores-2.parquet')).toEqual([
    '@ loss: 1 of 3 rows changed, largest change -0.25 in row 2',
    '  row 2 (step 2): 0.5 -> 0.25',
    '@ note: 2 of 3 rows changed',
    '  row 2 (step 2): null -> ""',
    '  row 4 (step 4): "1.0" -> "1"',
    '+ row 3: 3, 0.2, "new"',
  ]);
  expect(await linesOf('scores-1.parquet', 'scores-1-wider.parquet')).toEqual([
    '  column step: INT32 -> INT64',
    '- column note',
    '+ column done',
  ]);
  expect((await linesOf('scores-1.parquet', undefined)).slice(0, 2)).toEqual(['Table: 3 rows', '- column step: INT32']);
});

test('no digit of a Parquet value is lost, and the tolerance applies to numbers only', async () => {
  const changed = async (tolerance) =>
    (await compare('kinds-1.parquet', 'kinds-2.parquet', tolerance)).details.columns.map(({ column }) => column);
  expect(await changed({})).toEqual(['big', 'amount', 'time', 'day', 'bytes', 'span', 'list', 'struct']);
  expect(await changed({ atol: 1 })).toEqual(['time', 'day', 'bytes', 'span', 'struct']);
});

test('large Parquet tables with different row groups', async () => {
  expect(await linesOf('many-1.parquet', 'many-2.parquet')).toEqual([
    'The table is large, so rows are matched by position.',
    '@ value: 1 of 600000 rows changed, largest change +0.5 in row 555555',
    '  row 555555: 1 -> 1.5',
    '+ 2 rows at the end',
  ]);
});

test.each([
  ['scores-1-brotli.parquet', { 79: 226, 344: 134 }, /cannot be decoded/],
  ['scores-1-zstd.parquet', { 240: 127 }, /footer points outside/],
])('damage to %s neither hangs nor leaves a rejected promise', async (name, edits, cause) => {
  expect((await linesOf(name, contentOf(name, Object.assign(fixture(name), edits))))[0]).toMatch(cause);
});

const SAMPLES = ['train-1.pt', 'unusual-1.pt', 'arrays-2.npz', 'clear-P.png', 'study-1.ipynb', 'kinds-1.parquet'];

test.each(SAMPLES)('a damaged %s is compared or falls back, and is never a crash', async (name) => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.asyncProperty(edits, fc.option(fc.nat(4000), { freq: 2 }), async (changes, cut) => {
    const bytes = fixture(name);
    for (const [place, byte] of changes) bytes[place % bytes.length] = byte;
    const { same, lines } = await compare(name, contentOf(name, bytes.subarray(0, cut ?? undefined)));
    expect(lines.length === 0).toBe(same);
  });
  await fc.assert(property, { seed: SEED, numRuns: rounds(100) });
});

test.each(SAMPLES)('a failure to read %s is not taken for damage', async (name) => {
  const bytes = fixture(name);
  let reads = 0;
  const failingAt = (failing) => {
    reads = 0;
    const read = async (offset, length) => {
      if (++reads === failing) throw new Error('The store is away.');
      return bytes.subarray(offset, offset + length);
    };
    return { path: name, size: bytes.length, read };
  };
  await compare(name, failingAt(0));
  expect(reads).toBeGreaterThan(0);
  for (let failing = reads; failing > 0; failing--) {
    await expect(compare(name, failingAt(failing))).rejects.toThrow('The store is away.');
  }
});

test('diff --exit-code goes by bytes, and by content once there is a tolerance', async () => {
  const repo = Repo.create();
  const pairs = {
    'arrays.npz': ['arrays-1.npz', 'arrays-1-rearranged.npz'],
    'plot.png': ['plot-1.png', 'plot-1-noted.png'],
    'scores.parquet': ['scores-1.parquet', 'scores-1-zstd.parquet'],
  };
  const version = (side) =>
    Object.fromEntries(Object.entries(pairs).map(([path, names]) => [path, fixture(names[side])]));
  await repo.commit(version(0));
  repo.write(version(1));
  const exact = repo.vio('diff', '--exit-code');
  expect([exact.status, exact.stdout.match(/^The content is the same/gm)?.length]).toEqual([1, 3]);
  expect(repo.vio('diff', '--exit-code', '--rtol', '1e-12')).toMatchObject({ status: 0, stdout: '' });
});
