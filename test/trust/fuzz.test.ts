import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { VioError } from '../../src';
import { readTar } from '../../src/archive/read-tar';
import { sha256 } from '../../src/base/hash';
import { tarHeader } from '../../src/codec/tar-header';
import { readFrame, writeFrame } from '../../src/codec/zstd';
import { Refs } from '../../src/history/refs';
import { encodeChecked } from '../../src/snapshot/checked-json';
import { newEntry } from '../../src/snapshot/entry';
import { buildManifest, readManifest } from '../../src/snapshot/manifest';
import { decodeNote, Notes } from '../../src/snapshot/notes';
import { encodeChildren, encodeEntries } from '../../src/snapshot/page';
import { decodeRecord } from '../../src/snapshot/record';
import { decodeIndex } from '../../src/store/catalog/tarball-index';
import { MiB, noise, rounds, SEED } from '../support/random';
import { Repo } from '../support/repo';
import { scratch } from '../support/scratch';
import { filesIn } from '../support/tree';

/** Each input is either read or refused with a VioError, and some of each must occur. */
async function fuzz(inputs, parse, runs = 1500) {
  const outcomes = new Set();
  const property = fc.asyncProperty(inputs, async (input) => {
    try {
      await parse(input);
      outcomes.add('read');
    } catch (error) {
      if (!(error instanceof VioError)) throw error;
      outcomes.add('refused');
    }
  });
  await fc.assert(property, { seed: SEED, numRuns: rounds(runs) });
  expect([...outcomes].sort()).toEqual(['read', 'refused']);
}

const mutationsOf = (sound) =>
  fc
    .tuple(
      fc.array(fc.tuple(fc.nat(sound.length - 1), fc.nat(255)), { maxLength: 4 }),
      fc.option(fc.nat(sound.length), { freq: 2 }),
    )
    .map(([edits, length]) => {
      const bytes = Buffer.from(sound);
      for (const [at, value] of edits) bytes[at] = value;
      return bytes.subarray(0, length ?? bytes.length);
    });

/** With a right checksum, so that the damage reaches the parser. */
const withFieldsOf = (sound) =>
  fc
    .dictionary(fc.constantFrom(...Object.keys(sound), 'run', 'partial', 'unsettled', '__proto__'), fc.jsonValue(), {
      maxKeys: 2,
    })
    .map((fields) => encodeChecked({ ...sound, ...fields }));

const sample = {};
beforeAll(async () => {
  sample.repo = Repo.create();
  sample.id = await sample.repo.commit({ a: 'text', 'd/link': { link: 'a' }, big: noise(2 * MiB) });
  sample.repo.ok('annotate', 'latest', '-m', 'noted');
});
const stored = (folder, ending) => fs.readFileSync(filesIn(join(sample.repo.store, folder), ending)[0]);

test('records and notes', async () => {
  const [record, note] = [stored('snapshots', '.json'), stored('notes', '.json')];
  const fields = (bytes) => ({ ...JSON.parse(bytes), checksum: undefined });
  const sound = decodeRecord(record, sample.id);
  await fuzz(fc.oneof(mutationsOf(record), withFieldsOf(fields(record))), (bytes) =>
    new Notes(new Map()).apply(decodeRecord(bytes, sample.id)),
  );
  await fuzz(fc.oneof(mutationsOf(note), withFieldsOf(fields(note))), (bytes) =>
    new Notes(new Map([['key', decodeNote(bytes)]])).apply(sound),
  );
});

test('indexes', async () => {
  await fuzz(mutationsOf(stored('snapshots', '.index').subarray(0, -32)), (body) => {
    const { rows } = decodeIndex(Buffer.concat([body, createHash('sha256').update(body).digest()]));
    for (let row = 0; row < rows.count; row++) rows.hash(row);
  });
});

test('manifests', async () => {
  const entries = [newEntry('d', 'dir'), newEntry('d/a', 'file'), { ...newEntry('d/b', 'symlink'), target: 'a' }];
  const [page] = buildManifest(entries).pages.values();
  await fuzz(mutationsOf(page), (bytes) => readManifest(async (hashes) => hashes.map(() => bytes), 'root'));
});

test('frames', async () => {
  const [content, room] = [Buffer.from('some text, and more text. '.repeat(99)), Buffer.alloc(2 * MiB)];
  const frame = Buffer.from(room.subarray(0, writeFrame(content, room, true)));
  await fuzz(mutationsOf(frame), (bytes) => readFrame(bytes, content.length, room));
});

test('tarballs', async () => {
  const tar = Buffer.concat([
    tarHeader(newEntry('caf\xe9', 'file')),
    tarHeader(newEntry('d', 'dir')),
    Buffer.alloc(1024),
  ]);
  await fuzz(
    mutationsOf(tar),
    (bytes) => {
      const folder = scratch();
      fs.writeFileSync(join(folder, 'input'), bytes);
      return readTar(join(folder, 'input'), folder, { warn() {} });
    },
    300,
  );
});

test('REFs', async () => {
  const parts = fc.oneof(
    fc.constantFrom(
      'latest',
      '~',
      '#',
      '@',
      '.',
      '^',
      '-',
      '{',
      ':/',
      'HEAD',
      '9'.repeat(30),
      '\0',
      ...sample.id.split('#'),
    ),
    fc.string({ unit: 'binary', maxLength: 3 }),
  );
  await sample.repo.with(async (project) => {
    const refs = await Refs.open(project);
    await fuzz(
      fc.array(parts, { maxLength: 3 }),
      async (words) => expect(await refs.id(words.join(''))).toBe(sample.id),
      400,
    );
  });
});

describe('past the limits, a quick refusal', () => {
  test('a frame that would decompress to gigabytes', () => {
    const block = Buffer.from([0x02, 0x00, 0x10, 0x41]);
    const bomb = Buffer.concat([
      Buffer.from('28b52ffd0058', 'hex'),
      ...Array(200_000).fill(block),
      Buffer.from([1, 0, 0]),
    ]);
    expect(() => readFrame(bomb, MiB, Buffer.alloc(2 * MiB))).toThrow('frame is damaged');
  });

  test('a manifest of a few pages that unfolds into billions, and a path that is too long', async () => {
    const pages = new Map();
    const add = (page) => pages.set(sha256(page), page) && sha256(page);
    const source = async (hashes) => hashes.map((hash) => pages.get(hash));
    let hash = add(encodeEntries([newEntry('a', 'file')]));
    for (let level = 1; level < 5; level++) hash = add(encodeChildren(level, Array(1000).fill({ path: 'a', hash })));
    await expect(readManifest(source, hash)).rejects.toThrow('do not form a tree');
    await expect(readManifest(source, add(encodeEntries([newEntry('a/'.repeat(3000), 'file')])))).rejects.toThrow(
      'limits',
    );
  });

  test('a record that is too large, to write or to read', async () => {
    const repo = Repo.create();
    await expect(repo.commit({}, { message: 'x'.repeat(17 * MiB) })).rejects.toThrow('the limit is 16 MiB');
    await repo.commit();
    fs.truncateSync(filesIn(join(repo.store, 'snapshots'), '.json')[0], 3000 * MiB);
    expect([await repo.log(), repo.warnings]).toEqual([[], [expect.stringContaining('larger than the format allows')]]);
  });
});
