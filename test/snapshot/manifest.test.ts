import { sha256 } from '../../src/base/hash';
import { byPath } from '../../src/base/paths';
import { cutChunks, MAX_CHUNK, ZERO_CHUNK } from '../../src/codec/chunks';
import { diffEntries } from '../../src/snapshot/diff';
import { copyEntry, EMPTY_HASH, newEntry } from '../../src/snapshot/entry';
import { buildManifest, readManifest, readUnshared } from '../../src/snapshot/manifest';
import { MiB, noise, rounds, seeded } from '../support/random';

const flat = Array.from({ length: 60_000 }, (_, number) => newEntry(`folder/${number}.json`, 'file')).sort(byPath);

const plain = (entries) => entries.map((entry) => copyEntry(entry));

function sourceOf(...manifests) {
  const source = async (hashes) => {
    source.reads += hashes.length;
    return hashes.map((hash) => manifests.find(({ pages }) => pages.has(hash)).pages.get(hash));
  };
  source.reads = 0;
  return source;
}

test('a flat folder makes a balanced tree, of which one path reads a few pages', async () => {
  const manifest = buildManifest(flat);
  expect(JSON.stringify(plain(await readManifest(sourceOf(manifest), manifest.root)))).toBe(JSON.stringify(flat));
  const source = sourceOf(manifest);
  expect(plain(await readManifest(source, manifest.root, 'folder/31337.json'))).toEqual([
    newEntry('folder/31337.json', 'file'),
  ]);
  expect(source.reads).toBeLessThan(7);
  expect(manifest.pages.size).toBeGreaterThan(500);
});

test('an insertion changes a few pages, and diff reads only those', async () => {
  const [before, after] = [flat, [...flat, newEntry('folder/2a', 'file')].sort(byPath)].map(buildManifest);
  expect([...after.pages.keys()].filter((hash) => !before.pages.has(hash)).length).toBeLessThan(7);
  const source = sourceOf(before, after);
  expect(diffEntries(...(await readUnshared(source, [before.root, after.root])))).toMatchObject([
    { path: 'folder/2a', status: 'added' },
  ]);
  expect(source.reads).toBeLessThan(14);
});

test('entries of every kind come back, and two manifests give exactly those that differ', async () => {
  const { below } = seeded(5);
  const randomEntry = (path) => {
    const type = ['file', 'file', 'dir', 'symlink'][below(4)];
    const fields = { mode: below(0o10000), mtime: (below(2001) - 1000) * 2 ** below(37) };
    if (type === 'file') Object.assign(fields, { size: below(256) * 2 ** below(45), hash: sha256(`${below(3)}`) });
    return newEntry(path, type, type === 'symlink' ? { ...fields, target: 'x'.repeat(1 + below(200)) } : fields);
  };
  for (let round = 0; round < rounds(20); round++) {
    const all = flat.slice(0, below(600)).map(({ path }) => randomEntry(path));
    const edited = (entry) => [[], [randomEntry(entry.path)]][below(2 + round * round)] ?? [entry];
    const [left, right] = [all.flatMap(edited), all.flatMap(edited)];
    const manifests = [left, right].map(buildManifest);
    const source = sourceOf(...manifests);
    expect(plain(await readManifest(source, manifests[0].root))).toEqual(left);
    const differing = await readUnshared(source, [manifests[0].root, manifests[1].root]);
    const without = (own, other) => own.filter((entry) => !other.includes(entry));
    expect(differing.map(plain)).toEqual([without(left, right), without(right, left)]);
  }
});

test('manifests of different heights are compared whole', async () => {
  const [few, many] = [flat.slice(0, 3), flat.slice(1)].map(buildManifest);
  expect(diffEntries(...(await readUnshared(sourceOf(few, many), [few.root, many.root])))).toHaveLength(
    flat.length - 2,
  );
});

test('the constants of the format', () => {
  expect([ZERO_CHUNK, EMPTY_HASH]).toEqual([sha256(Buffer.alloc(MAX_CHUNK)), sha256('')]);
  expect(cutChunks(Buffer.alloc(2 * MiB + 1), true)).toEqual([MiB, MiB, 1]);
});

// These values are format 1's. With others, a store would hold every file and page a second time.
test('pages and cuts are where they have always been', () => {
  const varied = flat.map((entry, at) => ({
    ...entry,
    type: ['file', 'dir', 'symlink'][at % 3],
    mode: at % 0o10000,
    mtime: (at - 30_000) ** 3 * 7,
    size: at ** 3,
    hash: sha256(entry.path),
    target: 't'.repeat(at % 200),
  }));
  expect(buildManifest(varied).root).toBe('39e20b7f1679e6e9c9b8edf87a8ed80c7c966362172ef22ad8705d4189a69d92');
  expect(sha256(cutChunks(noise(40 * MiB + 3), true).join())).toBe(
    'd1ee8ab3d9ec509b5dd550e4bc7b46eb58956845c77340ea1837b0e435f58ee4',
  );
});

test('cuts do not depend on how a file is read', () => {
  const bytes = noise(6 * MiB);
  const start = cutChunks(bytes.subarray(0, 2 * MiB), false);
  const rest = cutChunks(bytes.subarray(start.reduce((sum, length) => sum + length)), true);
  expect([...start, ...rest]).toEqual(cutChunks(bytes, true));
});
