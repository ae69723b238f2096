import { toText } from '../../base/paths';
import { tryGit } from '../../git/run';
import { isAtCommit, Refs } from '../../history/refs';
import { readHistory } from '../../merge/trees';
import type { Project } from '../../project/project';
import { type Query, selectSnapshots } from '../../query/query';
import { briefId, commitOf } from '../../snapshot/id';
import { isHousekeeping } from '../../snapshot/record';
import type { Snapshot } from '../../snapshot/snapshot';

export interface LogOptions extends Query {
  /**
   * A git revision, or a range such as `main..topic`, selects the snapshots of those commits. Any other REF, such as a
   * tag, selects that snapshot and its ancestors.
   */
  revision?: string;
  scope?: string;
  branch?: string;
  /** Also the snapshots that sync, merge and `checkout --force` made by themselves. */
  all?: boolean;
}

export async function log(project: Project, options: LogOptions = {}, opened?: Refs): Promise<Snapshot[]> {
  const { revision, branch, all } = options;
  const refs = opened ?? (await Refs.open(project, { store: await project.stores.open('list'), scope: options.scope }));
  const { records } = refs;
  const scope = options.scope === undefined ? undefined : toText(project.pathOf(options.scope));
  const notes = await records.notes();
  const isInRevision = revision === undefined ? undefined : await revisionTest(project, refs, revision);
  const snapshots = (await records.read())
    .filter((record) => all || !isHousekeeping(record))
    .filter((record) => scope === undefined || record.scope === scope)
    .filter((record) => branch === undefined || record.branch === branch)
    .map((record) => notes.apply(record));
  return selectSnapshots(snapshots, options, isInRevision);
}

/** Git is asked first, so that a new tag never changes what `log main` lists. */
async function revisionTest(project: Project, refs: Refs, revision: string): Promise<(id: string) => boolean> {
  const commit = await refs.commit(revision);
  if (commit) {
    const tagged = (await refs.records.notes()).tags.get(revision);
    if (tagged) {
      project.context.warn(`${revision} is read as a git revision. For the tag of that name, give ${briefId(tagged)}.`);
    }
    return (id) => isAtCommit(id, commit);
  }
  if (revision.includes('..') && !revision.startsWith('-')) {
    const { status, stdout } = await tryGit(project.repository.root, ['rev-list', revision, '--']);
    const commits = new Set(stdout.toString().split('\n'));
    if (status === 0) return (id) => commits.has(commitOf(id));
  }
  const ancestors = (await readHistory(refs.records)).ancestors([await refs.id(revision)]);
  return (id) => ancestors.has(id);
}
