import { hostname } from 'node:os';
import { byPath, toText } from '../base/paths';
import { encodeChecked } from '../snapshot/checked-json';
import { type Coverage, coverageFields, EVERYTHING, without } from '../snapshot/coverage';
import { byPathMap, countFiles, totalSize } from '../snapshot/entry';
import { timeOf, timestampOf } from '../snapshot/id';
import type { SnapshotRecord } from '../snapshot/record';
import type { StoredContent } from '../store/catalog/stored-content';
import { ownerOf } from '../store/keys';
import type { Store } from '../store/store';
import { Session } from '../store/write/session';
import type { Problem } from '../worktree/problem';
import { findGrown } from '../worktree/read/being-written';
import { type Contents, type Written, writeContent } from './content';

/** The fields of a record that follow from what was written. */
type Derived =
  'id' | 'codeSaved' | 'commit' | 'time' | 'dirty' | 'files' | 'bytes' | 'manifest' | 'attachments' | 'needs' | 'full';

/** The fields of a record that its maker chooses. */
export interface Fields extends Partial<Omit<SnapshotRecord, Derived | 'partial' | 'unseen' | 'problems'>> {
  kind: SnapshotRecord['kind'];
  author: string;
  /** The default is everything. The files that could not be stored are taken out of it. */
  coverage?: Coverage;
  /** Those that were known before the content was written, such as an unreadable folder. */
  problems?: readonly Problem[];
}

export interface Draft extends Contents {
  fields: Fields;
}

/** Its `problems` are all of them: those of the fields, and those of writing. */
export interface Saved extends Written {
  record: SnapshotRecord;
}

/** With more, the hint would outgrow the record, and a reader may as well look through all indexes. */
const MOST_NEEDS = 64;
const MOST_PROBLEMS = 100;

/**
 * Makes a snapshot whose fields are known in advance. To compute fields from what was stored, take the same two steps,
 * and do that between them. `Session.run` may run them more than once.
 */
export function saveSnapshot(store: Store, { fields, ...contents }: Draft): Promise<Saved> {
  // These hold files that would otherwise be lost or out of step, and nobody runs their code.
  const needsCode = fields.kind !== 'sync' && fields.kind !== 'safety';
  const code = needsCode ? contents.code : { ...contents.code, committed: undefined };
  return Session.run(store, async (session) =>
    publishSnapshot(session, await writeContent(session, { ...contents, code }), fields),
  );
}

/** The second step of saving: builds the record, and puts it into the store. The session must write nothing after it. */
export async function publishSnapshot(session: Session, written: Written, fields: Fields): Promise<Saved> {
  const { id, code, entries } = written;
  const { coverage = EVERYTHING, problems: earlier = [], ...chosen } = fields;
  const problems = [...byPathMap([...earlier, ...findGrown(written.watched), ...written.problems]).values()].sort(
    byPath,
  );
  const record: SnapshotRecord = {
    id,
    commit: code.commit,
    time: timeOf(id).toISOString(),
    message: '',
    meta: {},
    parents: [],
    host: hostname(),
    scope: '',
    branch: code.branch,
    dirty: code.dirty,
    codeSaved: code.committed ? true : undefined,
    files: countFiles(entries),
    bytes: totalSize(entries),
    metrics: {},
    params: {},
    submodules: code.submodules,
    ...withoutUndefined(chosen),
    ...coverageFields(without(coverage, written.problems)),
    problems: problemsField(problems),
    full: written.full || undefined,
    manifest: written.manifest,
    attachments: written.attachmentRoots,
    needs: needsOf(id, session.storedContent),
  };
  await session.publish(id, encodeChecked(record), { isCopy: written.isCopy, isLast: true });
  return { ...written, problems, record };
}

/** A file that no longer exists is not one that the snapshot should have, so it is not listed. */
function problemsField(problems: Problem[]): SnapshotRecord['problems'] {
  const all = problems.filter(({ kind }) => kind !== 'vanished');
  if (all.length === 0) return undefined;
  const listed = all.slice(0, MOST_PROBLEMS).map(({ path, reason }) => ({ path: toText(path), reason }));
  const rest = all.length - listed.length;
  return rest > 0 ? [...listed, { path: '.', reason: `${rest} more paths have problems` }] : listed;
}

function needsOf(id: string, { reliedOn }: StoredContent): string[] {
  const owners = new Set([...reliedOn].map(({ name }) => ownerOf(name) ?? id));
  owners.delete(id);
  return owners.size > MOST_NEEDS ? [] : [...owners].map(timestampOf);
}

function withoutUndefined<T extends object>(fields: T): T {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value !== undefined)) as T;
}
