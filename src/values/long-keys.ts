import { addToGroup } from '../base/groups';
import type { Leaf } from './flatten';
import { storedNumber } from './numbers';
import type { Keyed } from './own-keys';
import type { Role } from './reading';
import { isMainFile, type ReadFile } from './value-file';

/**
 * The keys that the first release gave, which users' scripts and queries may rely on. A key is `FOLDER/KEY`, with the
 * folder as `nameOf` spells it. Where files share a key, the first main file such as `metrics.json` keeps it, and the
 * others give `FOLDER/FILE:KEY`. The files are in their order of precedence, and the least nested keys come first.
 */
export function longKeys(all: ReadFile[], role: Role, nameOf: (path: string) => string): Keyed {
  const folderOf = (path: string) => path.slice(0, path.lastIndexOf('/') + 1);
  const files = all
    .filter((file) => file.role === role)
    .map((file) => ({ path: nameOf(file.path), leaves: leavesOf(file) }));
  const holders = new Map<string, string[]>();
  for (const { path, leaves } of files) {
    for (const { key } of leaves) addToGroup(holders, folderOf(path) + key, path);
  }
  const qualified = files.flatMap(({ path, leaves }) =>
    leaves.map(({ key, value, depth }) => {
      const short = folderOf(path) + key;
      const paths = holders.get(short)!;
      const keepsShort = paths.length === 1 || paths.find(isMainFile) === path;
      return { key: keepsShort ? short : `${path}:${key}`, value, depth: depth + path.split('/').length };
    }),
  );
  return new Map(qualified.sort((a, b) => a.depth - b.depth).map(({ key, value }) => [key, value]));
}

function leavesOf({ reading, role }: ReadFile): Leaf[] {
  if (reading.former) return reading.former;
  const lasts = [...reading.series.values()].map(({ key, last }) => [key, storedNumber(last)] as const);
  return [...new Map([...lasts, ...reading[role]])].map(([key, value]) => ({ key, value, depth: 0 }));
}
