import { nameOf, type Path, parentOf } from '../../base/paths';
import { withoutNumbers } from '../../snapshot/pairing';
import { hasRunName } from '../../values/run-folder';

/**
 * The doubtful files that are worth a warning. A job whose own folder is known to be `runs/7` has no reason to doubt
 * `runs/8`. That is a neighbour's, even if the neighbour has not said so yet, as when its output is buffered.
 */
export function outsideSiblingRuns<T extends { path: Path }>(doubtful: T[], own: T[]): T[] {
  const ownFolders = new Set(own.flatMap(({ path }) => runFoldersAbove(path)));
  const formOf = (folder: Path) => `${parentOf(folder)}/${withoutNumbers(nameOf(folder))}`;
  const ownForms = new Set([...ownFolders].map(formOf));
  const isSibling = (folder: Path) => !ownFolders.has(folder) && ownForms.has(formOf(folder));
  return doubtful.filter(({ path }) => !runFoldersAbove(path).some(isSibling));
}

function runFoldersAbove(path: Path): Path[] {
  const folders: Path[] = [];
  for (let folder = parentOf(path); folder !== ''; folder = parentOf(folder)) {
    if (hasRunName(nameOf(folder))) folders.push(folder);
  }
  return folders;
}
