import { byPath, commonFolder, fromText, isWithin, isWithinAny, nameOf, type Path, parentOf } from '../base/paths';
import { type Change, diffEntries } from '../snapshot/diff';
import { byPathMap, type Entry } from '../snapshot/entry';
import { differingFolders, diffRunFiles } from '../snapshot/pairing';
import type { Snapshot } from '../snapshot/snapshot';
import { hasRunName } from '../values/run-folder';

/** One side of a comparison. */
export interface RunSide {
  folder: Path;
  /** In path order. */
  entries: Entry[];
  /** What its command wrote, if it is a run. */
  outputs: Entry[];
}

/** The folder whose files are compared with those in another run's. A lone `--output` may be a file. */
export function runFolderOf({ run, runFolder, scope }: Pick<Snapshot, 'run' | 'runFolder' | 'scope'>): Path {
  const output = run?.outputs.length === 1 ? run.outputs[0] : undefined;
  const isInOutput = runFolder !== undefined && output !== undefined && isWithin(runFolder, output);
  return fromText((isInOutput ? runFolder : (output ?? runFolder)) ?? scope);
}

/** The parts of two run folders that stand for each other. Undefined if they are one folder, or one holds the other. */
export function pairedFolders(a: Path, b: Path): [Path, Path] | undefined {
  return isWithin(a, b) || isWithin(b, a) ? undefined : differingFolders(a, b);
}

/** How two snapshots differ, with the files of their two runs compared with each other. */
export function changesBetweenRuns(before: RunSide, after: RunSide): Change[] {
  const folders = pairedFolders(before.folder, after.folder);
  const own = (side: RunSide, folder: Path | undefined) => {
    const inFolder = folder === undefined ? [] : side.entries.filter(({ path }) => isWithin(path, folder));
    const files = [...byPathMap([...inFolder, ...side.outputs]).values()].filter(({ type }) => type !== 'dir');
    return { folder: folder ?? '', files };
  };
  const [old, current] = [own(before, folders?.[0]), own(after, folders?.[1])];
  const isInFolders = (path: Path) => folders?.some((folder) => isWithin(path, folder)) ?? false;
  const differing = diffRunFiles(old, current);
  const paired = differing.filter(
    (change) => isInFolders(change.path) || (change.status === 'modified' && change.before!.path !== change.path),
  );

  // An output that found no partner is left to the plain comparison. One that did must not show up there again.
  const unpaired = new Set(differing.flatMap(({ status, path }) => (status === 'modified' ? [] : path)));
  const settled = new Set(
    [...old.files, ...current.files].map(({ path }) => path).filter((path) => !unpaired.has(path)),
  );
  const shown = new Set(paired.map(({ path }) => path));
  const isCovered = ({ path, status }: Change) =>
    shown.has(path) || (status !== 'modified' && (isInFolders(path) || settled.has(path)));
  return [...diffEntries(before.entries, after.entries).filter((change) => !isCovered(change)), ...paired].sort(byPath);
}

/**
 * Returns a test for the changes that only say that a third run's folder is there on one side. Such a folder lies
 * beside the two that are compared, and is some snapshot's run folder or is named like one.
 */
export function isOfThirdRun([a, b]: [Path, Path], known: Path[]): (change: Change) => boolean {
  const common = commonFolder([a, b]);
  const depth = a.split('/').length;
  const atDepth = (path: Path) => path.split('/').slice(0, depth).join('/');
  const others = new Set(known.map(atDepth).filter((folder) => folder.split('/').length === depth));
  return ({ path, status }) => {
    if (status === 'modified' || !isWithin(path, common) || isWithin(path, a) || isWithin(path, b)) return false;
    const folder = atDepth(parentOf(path));
    return isWithinAny(path, others) || (folder.split('/').length === depth && hasRunName(nameOf(folder)));
  };
}
