import { isKind } from '../base/errors';
import type { Hash } from '../base/hash';
import type { Path } from '../base/paths';
import type { Project } from '../project/project';
import type { Worktree } from '../project/worktree';
import type { Entry } from '../snapshot/entry';
import { readUnshared } from '../snapshot/manifest';
import type { SnapshotRecord } from '../snapshot/record';
import { findPage, pagesOf } from '../store/read/pages';
import { peekRecord } from '../store/records';
import type { Store } from '../store/store';
import { Session } from '../store/write/session';
import { type Written, writeContent } from './content';
import { type Draft, publishSnapshot, type Saved } from './save';
import { commitValues } from './values/commit-values';
import type { ValueOptions } from './values/options';
import { savedContent } from './values/saved-content';

export interface ValueContext extends ValueOptions {
  scope: Path;
  /** Where tracked settings are looked for, if anywhere. */
  worktree?: Worktree;
  /** The snapshot whose files are not new. */
  parent?: string;
  /** With `commit --onto`: the snapshot whose other files, and so whose other values, are carried forward. */
  onto?: SnapshotRecord;
}

/** Saves a snapshot that no command of vio's ran for. Its values are read from what was saved. */
export function saveWithValues(project: Project, store: Store, draft: Draft, context: ValueContext): Promise<Saved> {
  const { fields, ...contents } = draft;
  const { scope, worktree, onto } = context;
  return Session.run(store, async (session) => {
    const written = await writeContent(session, contents);
    const open = (entry: Entry) => savedContent(store, entry);
    // The files that --onto carries forward are not fetched. Their values come from the record.
    const parent = onto ? undefined : await parentOf(session, context.parent, written);
    const values = await commitValues(project, store, context, {
      entries: written.files,
      open,
      scope,
      worktree,
      parent,
    });
    const carried = onto && {
      metrics: { ...onto.metrics, ...values.metrics },
      params: { ...onto.params, ...values.params },
      ownKeys: undefined,
    };
    return publishSnapshot(session, written, { ...fields, ...values, ...carried });
  });
}

/** A parent that is gone or damaged is no reason to fail: every file then counts as new. */
async function parentOf({ store, storedContent }: Session, id: string | undefined, { manifest }: Written) {
  const record = id === undefined ? undefined : await peekRecord(store, id);
  if (!record) return undefined;
  if (record.manifest === manifest) return { record, before: [], after: [] };
  // The writer's catalog has the new pages, and has opened the indexes with most of the parent's already.
  const source = async (hashes: Hash[]) => {
    const pages = hashes.map((hash) => findPage(storedContent.catalog, hash));
    const lacking = hashes.filter((_, at) => !pages[at]);
    if (lacking.length === 0) return pages as Buffer[];
    (await store.catalog()).expect(record);
    const fetched = await pagesOf(store)(lacking);
    return pages.map((page) => page ?? fetched.shift()!);
  };
  try {
    const [before, after] = await readUnshared(source, [record.manifest, manifest]);
    return { record, before, after };
  } catch (error) {
    if (isKind(error, 'damaged', 'missing')) return undefined;
    throw error;
  }
}
