import { baseName, formatOf } from './formats';
import type { Role, Trust } from './reading';

/** What a file's name promises. */
export interface FileKind {
  role: Role;
  /** A `log` is read as a console is, and only when nothing else gave metrics. */
  trust: Trust | 'log';
}

export const TENSORBOARD_FILE = /(^|\/)[^/]*\.tfevents\.[^/]*$/;
/** MLflow keeps a file for each value, in a folder that is named by the run's id. */
export const MLFLOW_FILE = /(?<=(?:^|\/)[0-9a-f]{32})\/(metrics|params)\/(.+)$/;

/** Rules out most files at once, since this is asked of every file in the worktree. */
const POSSIBLE =
  /\.(json[5l]?|ndjson|ya?ml|toml|ini|cfg|conf|properties|txt|[ct]sv|out|log)$|\.tfevents\.|\/(metrics|params)\//i;

/** The first row that matches a file's name decides. A row without a kind rules the file out. */
const NAMES: [pattern: RegExp, kind?: FileKind][] = [
  [/^metrics\./i, { role: 'metrics', trust: 'named' }],
  [/^(params|config)\./i, { role: 'params', trust: 'named' }],
  [
    /^((run|train|training|cli|best)[-_])?(h(yper)?[-_]?)?(params|parameters|args|arguments|opts?|options|flags|config)\.|^hyp\./i,
    { role: 'params', trust: 'usual' },
  ],
  [/config|setting|schema|vocab|token|lock|^(package|requirements|license|readme)|(^|[-_.])pred(s|ictions?)?[-_.]/i],
  [
    /metrics|(^|[-_.])(results?|history|progress|scores|summary|losses|trainer_state)[-_.]|(^|[-_])logs?\.([ct]sv|jsonl?)$/i,
    { role: 'metrics', trust: 'usual' },
  ],
  [/\.(json[5l]?|ndjson|ya?ml|[ct]sv|txt)$/i, { role: 'metrics', trust: 'shape' }],
];

/** `metrics.*`, `params.*` and `config.*`. */
const MAIN_NAME = /(?:metrics|params|config)\./iy;

/** Whether the file is read wherever it lies, also when it is not the run's own. This is much faster than `kindOf`. */
export function hasMainName(path: string): boolean {
  MAIN_NAME.lastIndex = path.lastIndexOf('/') + 1;
  return MAIN_NAME.test(path) && formatOf(path) !== undefined;
}

const TELLING_PATTERNS = NAMES.filter(([, kind]) => kind && kind.trust !== 'shape').map(([pattern]) => pattern.source);
const TELLING_NAME = new RegExp(TELLING_PATTERNS.join('|'), 'i');
const TRACKER_PATH = /\.tfevents\.|\/(metrics|params)\//;

/** False only for a path that `kindOf` does not trust as `named` or `usual`. This too is much faster than `kindOf`. */
export function mayHaveTellingName(path: string): boolean {
  return TELLING_NAME.test(baseName(path)) || TRACKER_PATH.test(path);
}

const SETTINGS_PATTERNS = NAMES.filter(([, kind]) => kind?.role === 'params').map(([pattern]) => pattern.source);
/** Sticky, so that it is tried at the start of a name without cutting that out of its path. */
const SETTINGS_NAME = new RegExp(SETTINGS_PATTERNS.join('|').replaceAll('^', ''), 'iy');

/** False only for a path that `kindOf` does not read for parameters. */
export function mayHoldSettings(path: string): boolean {
  SETTINGS_NAME.lastIndex = path.lastIndexOf('/') + 1;
  return SETTINGS_NAME.test(path) || path.includes('/params/');
}

/** What a file is read as by its path alone, if it is read at all. */
export function kindOf(path: string): FileKind | undefined {
  if (!POSSIBLE.test(path)) return undefined;
  if (TENSORBOARD_FILE.test(path)) return { role: 'metrics', trust: 'usual' };
  const mlflowRole = MLFLOW_FILE.exec(path)?.[1] as Role | undefined;
  if (mlflowRole) return { role: mlflowRole, trust: 'usual' };
  const name = baseName(path);
  if (/\.(out|log)$|(^|[-_])(log|stdout|output)\.txt$/i.test(name) && !hasMainName(name)) {
    return /^(npm-)?debug|^error/i.test(name) ? undefined : { role: 'metrics', trust: 'log' };
  }
  const kind = formatOf(name) && NAMES.find(([pattern]) => pattern.test(name))?.[1];
  return kind?.trust === 'shape' && /(^|\/)\.hydra\//.test(path) ? undefined : kind;
}
