import { byPath } from '../../src/base/paths';
import { newEntry, withFolders } from '../../src/snapshot/entry';
import { History } from '../../src/snapshot/history';
import { mergeEntries } from '../../src/snapshot/merge';

/** `a=1` is a file, `a=1*` an executable one, `a>x` a link and `a/` an empty folder. */
function tree(text) {
  const entries = text
    .split(' ')
    .filter(Boolean)
    .map((word) => {
      const [, path, sign, value, star] = /^([^=>]+)([=>]|\/$)([^*]*)(\*?)$/.exec(word);
      if (sign === '/') return newEntry(path, 'dir');
      if (sign === '>') return { ...newEntry(path, 'symlink'), target: value };
      return { ...newEntry(path, 'file'), hash: value, size: 1, mode: star ? 0o755 : 0o644, mtime: Math.random() };
    });
  return withFolders(entries).sort(byPath);
}

const shape = (entries) => entries.map(({ path, type, hash, target, mode }) => [path, type, hash, target, mode]);

describe('mergeEntries', () => {
  test.each([
    ['no change', 'a=1', 'a=1', 'a=1', 'a=1'],
    ['an edit on one side', 'a=1', 'a=2', 'a=1', 'a=2'],
    ['the same edit on both', 'a=1', 'a=2', 'a=2', 'a=2'],
    ['additions', '', 'a=1', 'b=2', 'a=1 b=2'],
    ['the same addition', '', 'a=1', 'a=1', 'a=1'],
    ['a deletion', 'a=1 b=1', 'b=1', 'a=1 b=1', 'b=1'],
    ['the same deletion', 'a=1', '', '', ''],
    ['the executable bit and an edit', 'a=1', 'a=1*', 'a=2', 'a=2*'],
    ['losing the executable bit and an edit', 'a=1*', 'a=1', 'a=2*', 'a=2'],
    ['a link that moved', 'a>x', 'a>y', 'a>x', 'a>y'],
    ['a file that became a link', 'a=1', 'a>x', 'a=1', 'a>x'],
    ['a file that became a folder', 'a=1', 'a/b=2', 'a=1', 'a/b=2'],
    ['a folder that became a file', 'a/b=1', 'a=2', 'a/b=1', 'a=2'],
    ['a file deleted, and replaced by a folder', 'a=1', '', 'a/b=2', 'a/b=2'],
    ['a folder deleted, and added to', 'd/a=1', '', 'd/a=1 d/b=2', 'd/b=2'],
    ['an empty folder', 'd/', 'e/', 'd/', 'e/'],
  ])('%s', (_, base, one, other, expected) => {
    for (const [ours, theirs] of [
      [one, other],
      [other, one],
    ]) {
      const { entries, conflicts } = mergeEntries(tree(base), tree(ours), tree(theirs));
      expect([shape(entries), conflicts]).toEqual([shape(tree(expected)), []]);
    }
  });

  test.each([
    ['both changed', 'a=1', 'a=2', 'a=3'],
    ['both changed', 'a>x', 'a>y', 'a>z'],
    ['both changed', 'a=1', 'a=2', 'a>x'],
    ['both added', '', 'a=1', 'a=2'],
    ['changed and deleted', 'a=1', 'a=2', ''],
    ['changed and deleted', 'a=1', 'a=1*', ''],
    ['file and folder', '', 'a=1', 'a/b=2'],
    ['file and folder', 'a=1', 'a=2', 'a/b=1'],
    ['file and folder', 'a/b=1', 'a/b=2', 'a=1'],
  ])('conflict, %s: base "%s", "%s" and "%s"', (reason, base, one, other) => {
    for (const [ours, theirs] of [
      [one, other],
      [other, one],
    ]) {
      const { entries, conflicts } = mergeEntries(tree(base), tree(ours), tree(`${theirs} z=9`));
      expect(conflicts).toMatchObject([{ path: 'a', reason }]);
      expect(shape(entries)).toEqual(shape(tree(`${ours} z=9`)));
    }
  });

  test('for sync, an edit beats a delete', () => {
    const { entries, conflicts } = mergeEntries(tree('d/a=1 d/b=1'), [], tree('d/a=2 d/b=1'), {
      editBeatsDelete: true,
    });
    expect([shape(entries), conflicts]).toEqual([shape(tree('d/a=2')), []]);
  });
});

describe('merge bases', () => {
  const id = (number) => `abcd#${number}.000000000`;
  const nodes = (parents) => Object.entries(parents).map(([child, list]) => ({ id: id(child), parents: list.map(id) }));

  test.each([
    ['a fork', { 1: [], 2: [1], 8: [2], 9: [2] }, {}, [2]],
    ['an ancestor', { 1: [], 8: [1], 9: [8] }, {}, [8]],
    ['criss-cross', { 1: [], 2: [1], 3: [1], 8: [2, 3], 9: [3, 2] }, {}, [3, 2]],
    ['a removed snapshot on the way', { 1: [], 8: [2], 9: [1] }, { 2: [1] }, [1]],
    ['a removed base', { 1: [], 8: [2], 9: [2] }, { 2: [1] }, [1]],
    ['none', { 8: [], 9: [] }, {}, []],
    ['a cycle in forged records', { 8: [9], 9: [8] }, {}, []],
  ])('%s', (_, present, removed, expected) => {
    expect(new History(nodes(present), nodes(removed)).mergeBases([id(8)], [id(9)])).toEqual(expected.map(id));
  });
});
