import { isWithin, parentOf } from '../base/paths';
import { latestCheckpoints, withinLimit } from './file-limits';
import { prefixesOf } from './prefixes';
import { hasRunName, homeOf, runFolderOf, type Whereabouts } from './run-folder';
import { inPrecedence, type ReadFile, readFiles, type ValueFile } from './value-file';

export interface OwnFile extends ReadFile {
  /** The folder in front of its keys. */
  prefix: string;
  /** It is an input, so what the run itself wrote beats it. */
  isSetting: boolean;
}

const SETTINGS_FOLDER = /(^|\/)(conf|configs?|cfg|settings)$/i;

/** The value files that a run wrote, by how they were found. */
interface WrittenFiles {
  /** By a telling name, or because the user named them. */
  known: ReadFile[];
  /** By their shape alone. */
  guessed: ReadFile[];
  /** Read only if nothing else gave metrics. */
  logs: ReadFile[];
}

/** Reads the files that hold a run's own values, and finds its run folder: undefined if it made no value file. */
export async function readOwnFiles(
  all: ValueFile[],
  where: Whereabouts,
  hasPrinted: boolean,
  warn: (text: string) => void,
): Promise<{ runFolder: string | undefined; files: OwnFile[] }> {
  const written = await readWritten(all, hasPrinted, warn);
  const runFolder = findRunFolder(written, all, where);
  const folder = runFolder ?? where.scope;
  const isInside = ({ content }: ValueFile) => runFolder !== undefined && isWithin(content.path, runFolder);

  const isNearby = (file: ReadFile) =>
    isInside(file) || hasRunName(homeOf(file.path)) || homeOf(file.path) === where.current;
  const unchanged = all.filter(({ change }) => change === 'none' || change === 'touched');
  const isRewritten = (file: ValueFile) => file.change === 'touched' && file.trust !== 'log' && isInside(file);
  const settings = unchanged.filter((file) => !isRewritten(file) && isSettingOf(file, folder, where));
  const files = inPrecedence([
    ...written.known,
    ...written.guessed.filter(isNearby),
    ...written.logs,
    ...(await readFiles([...withinLimit(unchanged.filter(isRewritten)), ...withinLimit(settings)])),
  ]);

  const prefixes = prefixesOf(files, folder, where);
  const isSetting = (file: ReadFile) => file.role === 'params' && isInput(file, folder, where);
  return {
    runFolder,
    files: files.map((file, at) => ({ ...file, prefix: prefixes[at]!, isSetting: isSetting(file) })),
  };
}

async function readWritten(all: ValueFile[], hasPrinted: boolean, warn: (text: string) => void): Promise<WrittenFiles> {
  const changed = latestCheckpoints(all.filter(({ change }) => change === 'added' || change === 'modified'));
  const chosen = (trust: ValueFile['trust']) => {
    const files = changed.filter((file) => file.trust === trust);
    return withinLimit(files, warn);
  };
  const known = await readFiles([...chosen('named'), ...chosen('usual')]);
  const guessed = (await readFiles(chosen('shape'))).filter(givesMetrics);
  const hasMetrics = hasPrinted || known.some(givesMetrics) || guessed.length > 0;
  const logs = hasMetrics ? [] : (await readFiles(chosen('log'))).filter(givesMetrics);
  return { known, guessed, logs };
}

function givesMetrics({ role, reading }: ReadFile): boolean {
  return role === 'metrics' && !reading.isEmpty;
}

function findRunFolder({ known, guessed, logs }: WrittenFiles, all: ValueFile[], where: Whereabouts) {
  // Files that are found by their shape alone must not move the run folder away from those with a telling name.
  const anchors = known.some(givesMetrics) ? known.filter(givesMetrics) : guessed;
  if (isPartOfPrevious(anchors, all, where)) return where.previous;
  const madeParams = known.filter((file) => file.role === 'params' && !file.reading.isEmpty && isMade(file, where));
  const paths = (files: ReadFile[]) => files.map(({ path }) => path);
  return (
    runFolderOf(paths(anchors), paths(madeParams), where.scope) ??
    runFolderOf(paths(logs), [], where.scope) ??
    where.runFolder
  );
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

/** Whether a parameter file is something that the run started from. */
function isInput(file: ReadFile, runFolder: string, where: Whereabouts): boolean {
  if (file.change === 'none' || file.isArgument) return true;
  return !isWithin(file.path, runFolder) && !isMade(file, where);
}
