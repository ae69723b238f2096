import * as checkouts from './operations/snapshots/checkout';
import * as commits from './operations/snapshots/commit';
import * as logs from './operations/snapshots/log';
import * as statuses from './operations/snapshots/status';
import { Project, type ProjectOptions } from './project/project';
import type { CommitOptions } from './save/options';
import type { CommitResult } from './save/result';
import type { Snapshot } from './snapshot/snapshot';

export type { Progress } from './base/context';
export { type ErrorKind, VioError } from './base/errors';
export type { CheckoutOptions, CheckoutResult } from './operations/snapshots/checkout';
export type { LogOptions } from './operations/snapshots/log';
export type { Status, StatusOptions } from './operations/snapshots/status';
export type { Snapshot } from './snapshot/snapshot';
export type { CommitOptions, CommitResult, ProjectOptions };

/** Saves the files that git does not track. Once it resolves, the snapshot survives a power cut. */
export function commit(options: ProjectOptions & CommitOptions = {}): Promise<CommitResult> {
  return Project.with(options, (project) => commits.commit(project, options));
}

/** What a commit would save. */
export function status(options: ProjectOptions & statuses.StatusOptions = {}): Promise<statuses.Status> {
  return Project.with(options, (project) => statuses.status(project, options));
}

/** The snapshots, newest first. */
export function log(options: ProjectOptions & logs.LogOptions = {}): Promise<Snapshot[]> {
  return Project.with(options, (project) => logs.log(project, options));
}

/** Restores a snapshot. It resolves also if some files could not be restored: look at `failed`. */
export function checkout(
  ref: string,
  options: ProjectOptions & checkouts.CheckoutOptions = {},
): Promise<checkouts.CheckoutResult> {
  return Project.with(options, (project) => checkouts.checkout(project, ref, options));
}
