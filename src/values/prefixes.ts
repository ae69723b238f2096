import { addToGroup } from '../base/groups';
import { below, isWithin, joinPaths, nameOf, parentOf } from '../base/paths';
import { afterRunName, homeOf, type Whereabouts } from './run-folder';
import type { ReadFile } from './value-file';

/**
 * The folder in front of each file's keys. It counts from the run folder. A run's name further down is dropped too,
 * unless it tells two files apart.
 */
export function prefixesOf(files: ReadFile[], runFolder: string, where: Whereabouts): string[] {
  const folders = files.map((file) => folderOf(file, runFolder, where));
  const metricFolders = folders.filter((_, at) => files[at]!.role === 'metrics');
  const runName = runFolder === where.scope ? sharedName(metricFolders) : undefined;
  const shortened = folders.map((folder) => afterRunName(nameOf(folder) === runName ? parentOf(folder) : folder));

  const shortPaths = files.map(({ path }, at) => joinPaths(shortened[at]!, nameOf(path)));
  const namesakes = new Map<string, string[]>();
  for (const [at, path] of shortPaths.entries()) addToGroup(namesakes, path, folders[at]!);
  return shortPaths.map((path, at) => (new Set(namesakes.get(path)).size > 1 ? folders[at]! : shortened[at]!));
}

function folderOf({ path, isArgument }: ReadFile, runFolder: string, { current, scope }: Whereabouts): string {
  const home = homeOf(path);
  if (isArgument || isWithin(runFolder, home)) return '';
  if (isWithin(home, runFolder)) return below(runFolder, home);
  if (isWithin(current, home)) return '';
  return isWithin(home, scope) ? below(scope, home) : home;
}

/** A script that writes `logs/brave-fox` and `results/brave-fox` has named both after the run. */
function sharedName(folders: string[]): string | undefined {
  const [first, ...others] = new Set(folders);
  if (first === undefined || others.length === 0 || afterRunName(first) !== first) return undefined;
  return others.every((folder) => nameOf(folder) === nameOf(first)) ? nameOf(first) : undefined;
}
