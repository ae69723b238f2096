/** A metric or a parameter. JSON has no NaN or infinity, so those are the strings `NaN`, `Infinity` and `-Infinity`. */
export type Value = number | string | boolean | null;

/** `inputs` holds what a command started from while `vio run` waits for it. */
export type Kind = 'commit' | 'run' | 'merge' | 'import' | 'sync' | 'safety' | 'inputs';

export interface Run {
  command: string[];
  /** 128 plus the signal's number if a signal ended it. */
  exitCode: number;
  seconds: number;
  signal: string | null;
  /** Where the command started, from the top of the worktree. */
  folder: string;
  /** The allow-listed environment variables. */
  env: Record<string, string>;
  /** When vio had saved the inputs and was about to start the command, in ISO 8601. */
  started?: string;
  /** What it ran on: `os`, `cpu`, and where there is one, `gpu` and `python`. */
  system?: Record<string, string>;
  /** The `--output` paths, from the top of the worktree. */
  outputs: string[];
  /** The `--output` globs as they were given. `outputs` has the matches that the job made. */
  outputPatterns?: string[];
  /** The `--exclude` arguments as they were given. */
  exclude?: string[];
  /** vio was killed before it saw the command end. The exit code is not known, and is given as -1. */
  cutOff?: boolean;
  /** Only in `log --running`: the command has not ended, so `exitCode` is -1. */
  running?: boolean;
  /** The snapshot that this run repeated. */
  rerunOf?: string;
}

/** A snapshot's record with its tags and annotations applied, as `--json` prints it. Keys may be any text. */
export interface Snapshot {
  /** `<commit>#<unix seconds>.<nine digits>` */
  id: string;
  commit: string;
  /** ISO 8601, in UTC. */
  time: string;
  message: string;
  meta: Record<string, string>;
  parents: string[];
  author: string;
  host: string;
  kind: Kind;
  /** The folder whose history this belongs to; empty for the whole worktree. */
  scope: string;
  /** Empty on a detached HEAD. */
  branch: string;
  /** Whether tracked files differed from the commit. */
  dirty: boolean;
  /** Present if the store holds the commit's files, so that the snapshot does not depend on git. */
  codeSaved?: boolean;
  /** Files and symlinks. */
  files: number;
  bytes: number;
  tags: string[];
  /** By dotted key, without the `metrics.` in front. */
  metrics: Record<string, Value>;
  params: Record<string, Value>;
  /** Files that it should have and lacks, or that would not hold still while they were read. */
  problems: { path: string; reason: string }[];
  /** The folder that the keys count from. Snapshots of the first release have none. */
  runFolder?: string;
  /** Present if there are other keys too: long ones such as `version_2/loss`, and those of earlier runs' folders. */
  ownKeys?: { metrics: string[]; params: string[] };
  /** For a commit that holds no new results: the snapshot whose values it repeats. */
  valuesOf?: string;
  run?: Run;
}

/** The names of the run's own metadata, parameters or metrics. */
export function ownNames(snapshot: Pick<Snapshot, Group | 'ownKeys'>, group: Group): string[] {
  return (group !== 'meta' && snapshot.ownKeys?.[group]) || Object.keys(snapshot[group]);
}

export type Group = 'meta' | 'params' | 'metrics';
