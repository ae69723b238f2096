// Each of these is a faster way to a result that plainer code also gives, and is checked against that.
import fs from 'node:fs';
import { join } from 'node:path';
import { piecesOf } from '../../backends/backend';
import { sha256 } from '../../src/base/hash';
import { readCache, readCacheRecords, writeCache } from '../../src/base/local-files';
import { byPath } from '../../src/base/paths';
import { entryFinder, newEntry } from '../../src/snapshot/entry';
import { decodeIndex, PAGE, Rows } from '../../src/store/catalog/tarball-index';
import { putIndex } from '../../src/store/write/index-file';
import { kindOf, mayHaveTellingName } from '../../src/values/names';
import { MiB, noise } from '../support/random';
import { scratch } from '../support/scratch';

test('entryFinder finds each entry and nothing else, in any order of asking', () => {
  const paths = ['a', 'a/b', 'a/b/c', 'a-b', 'a.b', 'b', 'z'];
  const entries = paths.map((path) => newEntry(path, 'dir')).sort(byPath);
  const asked = [...paths, '', 'a/a', 'a/z', 'c', 'zz'];
  const entryAt = entryFinder(entries);
  for (const path of asked.flatMap((first) => asked.flatMap((second) => [first, second]))) {
    expect(entryAt(path)).toBe(entries.find((entry) => entry.path === path));
  }
  expect(entryFinder([])('a')).toBeUndefined();
});

describe('a cache that is read in records', () => {
  const records = [10, 300_000, 4, 700_000].map((length) => {
    const record = Buffer.alloc(length, length);
    record.writeUInt32LE(length);
    return record;
  });
  const read = (file) =>
    Array.from(
      readCacheRecords(file, 4, (head) => head.readUInt32LE()),
      (record) => record.toString('latin1'),
    );

  test('has what was written', () => {
    const file = join(scratch(), 'cache');
    writeCache(file, records.values());
    expect(read(file)).toEqual(records.map((record) => record.toString('latin1')));
    expect(readCache(file).equals(Buffer.concat(records))).toBe(true);
  });

  test('gives nothing if it is absent, cut short or damaged, even in its last record', () => {
    const file = join(scratch(), 'cache');
    expect(read(file)).toEqual([]);
    writeCache(file, records);
    const sound = fs.readFileSync(file);
    const damaged = Buffer.from(sound);
    damaged[damaged.length - 1] ^= 1;
    for (const bytes of [damaged, sound.subarray(0, -1), sound.subarray(0, 3), Buffer.alloc(0)]) {
      fs.writeFileSync(file, bytes);
      expect(read(file)).toEqual([]);
    }
  });
});

test.each([1, 20])('an index with %i MiB of pages reads back as its writer knows it', async (count) => {
  const rows = new Rows();
  const pages = Array.from({ length: count }, (_, number) => noise(MiB + number));
  let offset = 0;
  for (const page of pages) {
    rows.place(rows.add(sha256(page), page.length), PAGE, offset);
    offset += page.length;
  }
  const received = [];
  const put = async (_key, body) => {
    for await (const piece of piecesOf(body)) received.push(Buffer.from(piece));
  };
  const frames = [{ length: 9, size: 1024, crc: 7, hidden: false }];
  const { tarball, size } = await putIndex({ put }, 'name', frames, { rows, pages });
  const index = decodeIndex(Buffer.concat(received));
  expect(received.length > 1).toBe(count === 20);
  expect(size).toBe(Buffer.concat(received).length);
  expect(index.frames).toEqual(tarball.frames);
  expect(index.rows.used()).toEqual(tarball.rows.used());
  expect(index.pages.equals(tarball.pages)).toBe(true);
});

test('mayHaveTellingName passes every file that is trusted by its name', () => {
  const folders = ['', 'out/', `mlruns/0/${'a'.repeat(32)}/metrics/`, `mlruns/0/${'a'.repeat(32)}/params/`];
  const stems = ['metrics', 'Params', 'config', 'train_args', 'hyp', 'val-results', 'log', 'sample-1', 'a.tfevents'];
  const paths = folders.flatMap((folder) =>
    stems.flatMap((stem) => ['', '.json', '.CSV', '.log', '.1'].map((ending) => folder + stem + ending)),
  );
  const trusted = paths.filter((path) => ['named', 'usual'].includes(kindOf(path)?.trust));
  expect(trusted.length).toBeGreaterThan(100);
  expect(trusted.filter((path) => !mayHaveTellingName(path))).toEqual([]);
  expect(mayHaveTellingName('out/sample-1.json')).toBe(false);
});
