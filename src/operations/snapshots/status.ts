import { hideCredentials } from '../../../backends/address';
import { VioError } from '../../base/errors';
import { toText } from '../../base/paths';
import { count } from '../../base/text';
import { type UnsavedRun, unsavedRuns } from '../../job/journal/unsaved';
import { knownElsewhere } from '../../project/elsewhere';
import type { Project } from '../../project/project';
import { readBaseline } from '../../save/baseline';
import { capture } from '../../save/capture';
import type { CommitResult } from '../../save/result';
import { describeLeftOut } from '../../save/result';
import { coveredBy } from '../../snapshot/coverage';
import { diffEntries } from '../../snapshot/diff';
import { countFiles, totalSize } from '../../snapshot/entry';
import { recordKey } from '../../store/keys';
import { Records } from '../../store/records';
import { hashFiles } from '../../worktree/read/hash-files';
import { asText } from '../../worktree/restore/describe';

export interface Status extends Pick<CommitResult, 'store' | 'leftOut' | 'unreadable'> {
  /** The id of the snapshot last committed or wholly checked out here. */
  current: string | null;
  added: string[];
  changed: string[];
  removed: string[];
  /** Of all that a commit would save. */
  files: number;
  bytes: number;
  /** Of the added and changed files. */
  changedBytes: number;
  dirty: boolean;
  /** For the store in git's folder: how many snapshots no push or pull has seen in another store. */
  onlyHere: number | null;
  /** Runs of this worktree that are not in their store yet. */
  unsavedRuns: { id: string; command: string[]; state: UnsavedRun['state']; store: string }[];
}

export interface StatusOptions {
  scope?: string;
  follow?: string[];
}

export async function status(project: Project, options: StatusOptions = {}): Promise<Status> {
  project.requireRepository();
  const store = await project.stores.open('read').catch((error) => {
    throw withWaitingRuns(project, error);
  });
  const scope = options.scope === undefined ? '' : project.pathOf(options.scope);
  const now = await capture(project, store, { scope, follow: options.follow });
  // A run's snapshot also holds the tracked files that it wrote, which no commit would save.
  const before = (await readBaseline(store, now, scope)).filter(({ path }) => !now.worktree.tracked.hasFile(path));

  // A file of another size has changed, and a new one is new, without being read.
  const sizes = new Map(before.map(({ path, size }) => [path, size]));
  const { entries, problems } = await hashFiles(
    now.entries,
    project.context,
    ({ path, size }) => sizes.get(path) === size,
  );
  now.remember(entries);
  const isCovered = coveredBy({ only: now.position?.coverage.only });
  const changes = diffEntries(before, entries);
  const paths = (wanted: string) => changes.filter(({ status }) => status === wanted).map(({ path }) => path);

  const elsewhere = project.stores.isInGitFolder(project.stores.own()) ? knownElsewhere(project) : undefined;
  const unreadable = problems.filter(({ kind }) => kind === 'unreadable');
  return {
    current: now.position && (await store.backend.stat(recordKey(now.position.id))) ? now.position.id : null,
    store: store.address,
    added: paths('added').map(toText),
    changed: paths('modified').map(toText),
    removed: paths('removed')
      .filter((path) => isCovered(path) && !now.cleaned.has(path) && !now.worktree.tracked.hasFolder(path))
      .map(toText),
    files: countFiles(entries),
    bytes: totalSize(entries),
    changedBytes: totalSize(changes.flatMap(({ after }) => after ?? [])),
    dirty: now.code.dirty,
    leftOut: describeLeftOut(now),
    unreadable: asText([...now.unreadable, ...unreadable]),
    unsavedRuns: unsavedRuns(project).map(({ plan, state }) => ({
      id: plan.id,
      command: plan.command,
      state,
      store: hideCredentials(plan.store),
    })),
    onlyHere: elsewhere ? (await Records.open(store)).ids.filter((id) => !elsewhere.has(id)).length : null,
  };
}

/** While the store is away, this error is all that `status` can show. */
function withWaitingRuns(project: Project, error: unknown): unknown {
  const waiting = unsavedRuns(project).filter(({ state }) => state !== 'running').length;
  if (!(error instanceof VioError) || waiting === 0) return error;
  const message = `${error.message} Waiting for it in git's folder: ${count(waiting, 'run')}.`;
  return new VioError(error.kind, message, { hint: error.hint, details: error.details });
}
