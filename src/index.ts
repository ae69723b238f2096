// Each function loads its operation on first use, so that a command of the CLI loads only its own.
import { VioError } from './base/errors';
import type { RunObserver } from './job/execute';
import type { UnattendedOptions } from './job/unattended';
import type { RunOptions as JobOptions } from './operations/runs/run';
import type { Shared } from './operations/share/share';
import type { Blamed } from './operations/snapshots/blame';
import type { CatOptions } from './operations/snapshots/cat';
import type { CheckoutOptions, CheckoutResult } from './operations/snapshots/checkout';
import type { CleanOptions, CleanResult } from './operations/snapshots/clean';
import type { Diff, DiffObserver, DiffOptions } from './operations/snapshots/describe-diff';
import type { LogOptions } from './operations/snapshots/log';
import type { ListedFile, LsOptions } from './operations/snapshots/ls';
import type { Shown, ShowOptions } from './operations/snapshots/show';
import type { Status, StatusOptions } from './operations/snapshots/status';
import type { Tag, TagOptions } from './operations/snapshots/tag';
import { Project, type ProjectOptions } from './project/project';
import type { CommitOptions } from './save/options';
import type { CommitResult } from './save/result';
import type { Snapshot } from './snapshot/snapshot';

export type { Progress } from './base/context';
export type { ErrorKind } from './base/errors';
export type { Curve } from './history/curves';
export type { FileDiff } from './operations/snapshots/describe-diff';
export type { Run, Value } from './snapshot/snapshot';
export type {
  Blamed,
  CatOptions,
  CheckoutOptions,
  CheckoutResult,
  CleanOptions,
  CleanResult,
  CommitOptions,
  CommitResult,
  Diff,
  DiffOptions,
  ListedFile,
  LogOptions,
  LsOptions,
  ProjectOptions,
  Shared,
  Shown,
  ShowOptions,
  Snapshot,
  Status,
  StatusOptions,
  Tag,
  TagOptions,
};
export { VioError };

export interface RunOptions extends Omit<JobOptions, 'command'>, UnattendedOptions {}

export interface ShareOptions {
  /** Copy only these snapshots. */
  refs?: string[];
}

type With<Options> = ProjectOptions & Options;

/** Saves the files that git does not track. Once it resolves, the snapshot survives a power cut. */
export async function commit(options: With<CommitOptions> = {}): Promise<CommitResult> {
  const operation = await import('./operations/snapshots/commit');
  return Project.with(options, (project) => operation.commit(project, options));
}

/**
 * Runs a command and saves what it did. It resolves also if the command fails: look at `snapshot.run.exitCode`.
 * `observer` is how the CLI connects the command to a terminal, and may change between releases.
 */
export async function run(
  command: string[],
  options: With<RunOptions> = {},
  observer?: RunObserver,
): Promise<CommitResult> {
  if (!Array.isArray(command) || !command[0]) {
    throw new VioError('usage', 'There is no command to run.', { hint: "Give a list, such as ['./train', '--fast']." });
  }
  const operation = await import('./operations/runs/run');
  const runWith = async (chosen: RunObserver, signal: AbortSignal | undefined) => {
    const { record, ...result } = await Project.with({ ...options, signal }, (project) =>
      operation.run(project, { ...options, command }, chosen),
    );
    return result;
  };
  if (observer) return runWith(observer, options.signal);
  const { unattended } = await import('./job/unattended');
  return unattended(options, (message) => options.warn?.(message), runWith);
}

/** What a commit would save. */
export async function status(options: With<StatusOptions> = {}): Promise<Status> {
  const operation = await import('./operations/snapshots/status');
  return Project.with(options, (project) => operation.status(project, options));
}

/** The snapshots, newest first. */
export async function log(options: With<LogOptions> = {}): Promise<Snapshot[]> {
  const operation = await import('./operations/snapshots/log');
  return Project.with(options, (project) => operation.log(project, options));
}

/** One snapshot, or a run in progress. */
export async function show(ref = 'latest', options: With<ShowOptions> = {}): Promise<Shown> {
  const operation = await import('./operations/snapshots/show');
  return Project.with(options, (project) => operation.show(project, ref, options));
}

/** The files, folders and links of a snapshot, at any depth. */
export async function ls(ref: string, options: With<LsOptions> = {}): Promise<ListedFile[]> {
  const operation = await import('./operations/snapshots/ls');
  return Project.with(options, (project) => operation.ls(project, ref, options));
}

/** A file of a snapshot, piece by piece. The store stays open until the loop over the pieces ends. */
export async function* cat(ref: string, path: string, options: With<CatOptions> = {}): AsyncGenerator<Buffer> {
  const operation = await import('./operations/snapshots/cat');
  const project = await Project.open(options);
  try {
    yield* operation.cat(project, ref, path, options);
  } finally {
    await project.stores.close();
  }
}

/**
 * How two snapshots differ. Without `after` that side is the worktree, and without `before` this side is its current
 * snapshot. `observer` is how the CLI prints a diff while it is made, and may change between releases.
 */
export async function diff(
  before?: string,
  after?: string,
  options: With<DiffOptions> = {},
  observer?: DiffObserver,
): Promise<Diff> {
  const { compare } = await import('./operations/snapshots/diff');
  const { describeDiff } = await import('./operations/snapshots/describe-diff');
  return Project.with(options, async (project) =>
    describeDiff(project, await compare(project, before, after, options), options, observer),
  );
}

/** The snapshots that produced the content of a file on disk, the oldest first. */
export async function blame(file: string, options: ProjectOptions = {}): Promise<Blamed[]> {
  const operation = await import('./operations/snapshots/blame');
  return Project.with(options, (project) => operation.blame(project, file));
}

/** Restores a snapshot. It resolves also if some files could not be restored: look at `failed`. */
export async function checkout(ref: string, options: With<CheckoutOptions> = {}): Promise<CheckoutResult> {
  const operation = await import('./operations/snapshots/checkout');
  return Project.with(options, (project) => operation.checkout(project, ref, options));
}

/** Removes the untracked files that the store can give back. Unlike the command, it does not ask. */
export async function clean(options: With<CleanOptions> = {}): Promise<CleanResult> {
  const operation = await import('./operations/snapshots/clean');
  return Project.with(options, (project) => operation.clean(project, options));
}

/** Names a snapshot, or with `delete` takes the name away. */
export async function tag(name: string, ref = 'latest', options: With<TagOptions> = {}): Promise<Tag> {
  const operation = await import('./operations/snapshots/tag');
  return Project.with(options, (project) => operation.tag(project, name, ref, options));
}

/** The tags, by name. */
export async function tags(options: ProjectOptions = {}): Promise<Tag[]> {
  const { listTags } = await import('./operations/snapshots/tag');
  const { Refs } = await import('./history/refs');
  return Project.with(options, async (project) => listTags(await Refs.open(project)));
}

/** Copies snapshots to another store: an address or a remote's name. The default is `origin`, or the only remote. */
export function push(to?: string, options: With<ShareOptions> = {}): Promise<Shared> {
  return copy('push', to, options);
}

/** Copies snapshots from another store, which is named as for `push`. */
export function pull(from?: string, options: With<ShareOptions> = {}): Promise<Shared> {
  return copy('pull', from, options);
}

async function copy(direction: 'push' | 'pull', other: string | undefined, options: With<ShareOptions>) {
  const { share } = await import('./operations/share/share');
  return Project.with(options, (project) => {
    const store = other ?? project.stores.defaultRemote();
    // With no store to name, `share` gets no words, and asks for one.
    return share(project, direction, store === undefined ? [] : [store, ...(options.refs ?? [])]);
  });
}
