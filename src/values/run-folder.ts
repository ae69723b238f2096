import { below, commonFolder, isWithin, parentOf } from '../base/paths';
import { MLFLOW_FILE } from './names';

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

/** Folders that a tool makes inside a run's folder. They are no part of a key. */
const TOOL_FOLDER = /(^|\/)(\.hydra|checkpoint[-_]\d+)(?=\/|$)|(?<=(^|\/)wandb\/[^/]+)\/files$/g;
/** A name that is new for each run: a date, a time, a hash, a job's id or a running number. */
const RUN_NAME = /\d{4}|\d+[-_:.]\d+[-_:.]\d+|(?=[a-f]*\d)[\da-f]{8}|^((version|run|exp|trial|job|train)[-_]?)?\d+$/i;

/** A date, perhaps with a time, or the seconds since 1970, with the separator in front. */
const TIME_STAMP = /[-_.]?(?<!\d)(?:20\d\d-?\d\d-?\d\d(?:[-_T ]?\d\d(?:[-_:.]?\d\d){0,2}(?:\.\d+)?)?|1\d{9})(?!\d)/g;

/** `results_20250331-1200.json` becomes `results.json`, so that a key with a file's name is the same for every run. */
export function withoutTimeStamp(name: string): string {
  return name.replace(TIME_STAMP, '').replace(/^[-_]/, '') || name;
}

/** The folder that a value file speaks for. For `runs/7/.hydra/config.yaml` that is `runs/7`. */
export function homeOf(path: string): string {
  const folder = MLFLOW_FILE.test(path) ? path.replace(MLFLOW_FILE, '') : parentOf(path);
  return folder.replace(TOOL_FOLDER, '').replace(/^\//, '');
}

/**
 * The deepest folder that holds a run's value files. Parameter files widen it only as long as it stays below `top`,
 * so that a `config.yaml` at the top does not put the run's own name into its keys.
 */
export function runFolderOf(metricFiles: string[], paramFiles: string[], top: string): string | undefined {
  const deepestFirst = paramFiles
    .map(homeOf)
    .sort((a, b) => b.split('/').length - a.split('/').length || b.length - a.length);
  let folder = metricFiles.length > 0 ? commonFolder(metricFiles.map(homeOf)) : deepestFirst[0];
  if (folder === undefined) return undefined;
  for (const home of deepestFirst) {
    const wider = commonFolder([folder, home]);
    if (!isWithin(top, wider)) folder = wider;
  }
  return folder;
}

export function hasRunName(folder: string): boolean {
  return folder.split('/').some((name) => RUN_NAME.test(name));
}

/** `logs/2025-03-31/eval` becomes `eval`: what follows the last name that is new for each run. */
export function afterRunName(folder: string): string {
  const names = folder.split('/');
  return names.slice(names.findLastIndex((name) => RUN_NAME.test(name)) + 1).join('/');
}

/** The path from the run folder, or from the top for a file outside it. */
export function placeIn(folder: string, path: string): string {
  return path !== folder && isWithin(path, folder) ? below(folder, path) : path;
}
