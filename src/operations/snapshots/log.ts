import { VioError } from '../../base/errors';
import { toText } from '../../base/paths';
import { tryGit } from '../../git/run';
import { isAtCommit, Refs } from '../../history/refs';
import type { Project } from '../../project/project';
import { selectSnapshots } from '../../query/query';
import { commitOf } from '../../snapshot/id';
import { isHousekeeping } from '../../snapshot/record';
import type { Snapshot } from '../../snapshot/snapshot';

export interface LogOptions {
  /** A git revision, or a range such as `main..topic`. */
  revision?: string;
  /** Each is `KEY OP VALUE`, and all must hold. */
  where?: string[];
  since?: string;
  until?: string;
  /** A key to sort by, ascending. The default order is newest first. */
  sort?: string;
  reverse?: boolean;
  limit?: number;
  scope?: string;
  branch?: string;
  /** Also the snapshots that sync, merge and `checkout --force` made by themselves. */
  all?: boolean;
}

export async function log(project: Project, options: LogOptions = {}, opened?: Refs): Promise<Snapshot[]> {
  const { revision, branch, limit, sort, all } = options;
  const refs = opened ?? (await Refs.open(project, { store: await project.stores.open('list') }));
  const { records } = refs;
  const scope = options.scope === undefined ? undefined : toText(project.pathOf(options.scope));
  const notes = await records.notes();
  const isAtRevision = revision === undefined ? undefined : await revisionTest(project, refs, revision);
  const snapshots = (await records.read())
    .filter((record) => all || !isHousekeeping(record))
    .filter((record) => (scope ?? record.scope) === record.scope && (branch ?? record.branch) === record.branch)
    .map((record) => notes.apply(record));
  // As in git, the newest are chosen first and then reversed. With a sort, the limit gives the top or the bottom.
  const selected = selectSnapshots(snapshots, { ...options, reverse: options.reverse && sort !== undefined });
  const limited = (isAtRevision ? selected.filter(({ id }) => isAtRevision(id)) : selected).slice(0, limit);
  return options.reverse && sort === undefined ? limited.reverse() : limited;
}

async function revisionTest(project: Project, refs: Refs, revision: string): Promise<(id: string) => boolean> {
  const commit = await refs.commit(revision);
  if (commit) return (id) => isAtCommit(id, commit);
  if (revision.includes('..') && !revision.startsWith('-')) {
    const { status, stdout } = await tryGit(project.repository.root, ['rev-list', revision, '--']);
    const commits = new Set(stdout.toString().split('\n'));
    if (status === 0) return (id) => commits.has(commitOf(id));
  }
  throw new VioError('missing', `Neither git nor the store knows the revision ${JSON.stringify(revision)}.`, {
    hint: 'Give a commit, a git branch or a range such as main..topic. For one snapshot, use `vio show REF`.',
  });
}
