import fs from 'node:fs';
import { VioError } from '../../base/errors';
import { foldPath, forDisk, isWithin, joinPaths, nameOf, type Path, parentOf, toText } from '../../base/paths';
import { stagingPrefix, type Worktree } from '../../project/worktree';
import type { Entry } from '../../snapshot/entry';

/** Refuses two names that this disk would take for one, as macOS does with `Loss.png` and `loss.png`. */
export function checkFolding(worktree: Worktree, entries: readonly Entry[]): void {
  if (!entries.some(({ path }) => /[A-Z\x80-\xff]/.test(path))) return;
  /** The folders that lead to the entry at hand, each with the names seen in it. */
  const open = [{ folder: '', names: new Map<string, Path>() }];
  const tried = new Set<boolean>();
  for (const { path, type } of entries) {
    while (!isWithin(path, open.at(-1)!.folder)) open.pop();
    const { names } = open.at(-1)!;
    if (type === 'dir') open.push({ folder: path, names: new Map() });
    const key = foldPath(nameOf(path));
    const other = names.get(key);
    if (other === undefined) {
      names.set(key, path);
      continue;
    }
    // One trial for names that differ in case, and one for those that differ in normalisation.
    const differsInCase = toText(other).normalize() !== toText(path).normalize();
    if (tried.has(differsInCase)) continue;
    tried.add(differsInCase);
    if (!areOneName(worktree.root, nameOf(other), nameOf(path))) continue;
    throw new VioError('conflict', `This disk takes ${toText(other)} and ${toText(path)} for the same name.`, {
      hint: 'Nothing was changed. Restore onto a disk that tells them apart, or name the paths that you want.',
    });
  }
}

function areOneName(root: Path, one: Path, other: Path): boolean {
  let existing = root;
  while (existing && !fs.existsSync(forDisk(existing))) existing = parentOf(existing);
  const trial = `${existing}/${stagingPrefix()}trial`;
  try {
    fs.mkdirSync(forDisk(joinPaths(trial, one)), { recursive: true });
    return fs.existsSync(forDisk(joinPaths(trial, other)));
  } finally {
    fs.rmSync(forDisk(trial), { recursive: true, force: true });
  }
}
