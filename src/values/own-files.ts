import { below, isWithin, joinPaths, nameOf, parentOf } from '../base/paths';
import { MLFLOW_FILE } from './names';
import { afterRunName, hasRunName, homeOf, runFolderOf } from './run-folder';
import { inPrecedence, type ReadFile, readFiles, type ValueFile } from './value-file';

/** Where a run took place. All folders count from the top of the worktree. */
export interface Whereabouts {
  scope: string;
  /** The current folder. */
  current: string;
  /** The run folder of the parent snapshot. */
  previous?: string;
  /** The run folder, where it is known already. */
  runFolder?: string;
}

export interface OwnFile extends ReadFile {
  /** The folder in front of its keys. */
  prefix: string;
  /** It is an input, so what the run itself wrote beats it. */
  isSetting: boolean;
}

const MOST_FILES = { named: 100, usual: 100, shape: 30, log: 5 };
const MOST_MLFLOW_FILES = 1000;
const SETTINGS_FOLDER = /(^|\/)(conf|configs?|cfg|settings)$/i;

/** Reads the files that hold a run's own values, and finds its run folder: undefined if it made no value file. */
export async function readOwnFiles(
  all: ValueFile[],
  where: Whereabouts,
  hasPrinted: boolean,
  warn: (text: string) => void,
) {
  const changed = latestCheckpoints(all.filter(({ change }) => change === 'added' || change === 'modified'));
  const read = async (...trusts: ValueFile['trust'][]) =>
    readFiles(
      trusts.flatMap((trust) =>
        withinLimit(
          changed.filter((file) => file.trust === trust),
          warn,
        ),
      ),
    );
  const gives = (file: ReadFile) => file.role === 'metrics' && !file.reading.isEmpty;

  // Files that are found by their shape alone must not move the run folder away from those with a telling name.
  const known = await read('named', 'usual');
  const guessed = (await read('shape')).filter(gives);
  const anchors = known.some(gives) ? known.filter(gives) : guessed;
  const logs = anchors.length > 0 || hasPrinted ? [] : (await read('log')).filter(gives);
  const madeParams = known.filter((file) => file.role === 'params' && !file.reading.isEmpty && isMade(file, where));
  const paths = (files: ReadFile[]) => files.map(({ path }) => path);
  const found =
    runFolderOf(paths(anchors), paths(madeParams), where.scope) ?? runFolderOf(paths(logs), [], where.scope);
  const runFolder = isPartOfPrevious(anchors, all, where) ? where.previous : (found ?? where.runFolder);

  const folder = runFolder ?? where.scope;
  const isInside = ({ content }: ValueFile) => runFolder !== undefined && isWithin(content.path, runFolder);
  const unchanged = all.filter(({ change }) => change === 'none' || change === 'touched');
  const rewritten = unchanged.filter((file) => file.change === 'touched' && file.trust !== 'log' && isInside(file));
  const settings = unchanged.filter((file) => !rewritten.includes(file) && isSettingOf(file, folder, where));
  const files = [
    ...known,
    ...guessed.filter((file) => isInside(file) || hasRunName(homeOf(file.path)) || homeOf(file.path) === where.current),
    ...logs,
    ...(await readFiles([...withinLimit(rewritten), ...withinLimit(settings)])),
  ];
  return { runFolder, files: withPrefixes(inPrecedence(files), folder, where) };
}

/** A parameter file that was edited in place is an input. So is a new one among the code or other settings. */
function isMade({ change, path, isArgument }: ReadFile, { scope, current }: Whereabouts): boolean {
  const home = homeOf(path);
  return change === 'added' && !isArgument && home !== scope && home !== current && !SETTINGS_FOLDER.test(home);
}

/** Rewriting `eval/metrics.json` alone must not turn `eval/loss` into the `loss` that `metrics.json` beside it has. */
function isPartOfPrevious(anchors: ReadFile[], all: ValueFile[], { previous }: Whereabouts): boolean {
  if (previous === undefined || anchors.length === 0) return false;
  const isMain = ({ role, trust, content }: ValueFile) =>
    role === 'metrics' && trust === 'named' && parentOf(content.path) === previous;
  return anchors.every(({ change, path }) => change === 'modified' && isWithin(path, previous)) && all.some(isMain);
}

/** Whether a parameter file that the run did not write still is its own, and not that of an earlier run. */
function isSettingOf(file: ValueFile, runFolder: string, where: Whereabouts): boolean {
  if (file.role !== 'params') return false;
  const home = homeOf(file.content.path);
  if (file.isArgument || isWithin(runFolder, home) || isWithin(where.current, home)) return true;
  const isNeighbour = parentOf(runFolder) !== where.scope && isWithin(home, parentOf(runFolder));
  return (file.isChosen || SETTINGS_FOLDER.test(home)) && !isNeighbour && !hasRunName(home);
}

/** Trainers copy their state into each `checkpoint-N` folder. The copy outside them counts, or else the latest. */
function latestCheckpoints(files: ValueFile[]): ValueFile[] {
  const stepOf = ({ content }: ValueFile) => Number(/(^|\/)checkpoint[-_](\d+)\//.exec(content.path)?.[2] ?? Infinity);
  const placeOf = ({ content }: ValueFile) => content.path.replace(/(?<=^|\/)checkpoint[-_]\d+\//, '');
  const latest = new Map<string, ValueFile>();
  for (const file of files) {
    const other = latest.get(placeOf(file));
    if (!other || stepOf(file) > stepOf(other)) latest.set(placeOf(file), file);
  }
  return [...latest.values()];
}

/** The files nearest the top, or of logs the newest. Each role has a limit of its own. */
export function withinLimit(files: ValueFile[], warn?: (text: string) => void): ValueFile[] {
  const isMlflow = ({ content }: ValueFile) => MLFLOW_FILE.test(content.path);
  const others = (['metrics', 'params'] as const).flatMap((role) => {
    const group = files.filter((file) => file.role === role && !isMlflow(file));
    const trust = group[0]?.trust ?? 'named';
    if (group.length > MOST_FILES[trust] && trust === 'named') {
      const noun = role === 'metrics' ? role : 'parameters';
      warn?.(`${group.length} files hold ${noun}; only the ${MOST_FILES[trust]} nearest the top were read.`);
    }
    return (trust === 'log' ? group.sort((a, b) => b.mtime - a.mtime) : inPrecedence(group)).slice(
      0,
      MOST_FILES[trust],
    );
  });
  return [...others, ...files.filter(isMlflow).slice(0, MOST_MLFLOW_FILES)];
}

/** Keys count from the run folder. A run's name further down is dropped too, unless it tells two files apart. */
function withPrefixes(files: ReadFile[], runFolder: string, where: Whereabouts): OwnFile[] {
  const fullPrefix = ({ path, isArgument }: ReadFile) => {
    const home = homeOf(path);
    if (isArgument || isWithin(runFolder, home)) return '';
    if (isWithin(home, runFolder)) return below(runFolder, home);
    if (isWithin(where.current, home)) return '';
    return isWithin(home, where.scope) ? below(where.scope, home) : home;
  };
  const shortName = (file: ReadFile) => joinPaths(afterRunName(fullPrefix(file)), nameOf(file.path));
  const prefixes = new Map<string, Set<string>>();
  for (const file of files) prefixes.set(shortName(file), new Set(prefixes.get(shortName(file))).add(fullPrefix(file)));
  return files.map((file) => ({
    ...file,
    prefix: prefixes.get(shortName(file))!.size > 1 ? fullPrefix(file) : afterRunName(fullPrefix(file)),
    isSetting:
      file.role === 'params' &&
      (file.change === 'none' || Boolean(file.isArgument) || !(isWithin(file.path, runFolder) || isMade(file, where))),
  }));
}
