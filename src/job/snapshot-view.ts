import { createReadStream, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { hideCredentials } from '../../backends/address';
import { VioError } from '../base/errors';
import { fromText, toText } from '../base/paths';
import { patchOf } from '../code/patch';
import { type OwnContent, ownContent } from '../history/own-content';
import { PACKAGES_FILE, type Packages, readPackages } from '../history/packages';
import { ambiguous, Refs } from '../history/refs';
import type { Project } from '../project/project';
import { briefId, matchShortId } from '../snapshot/id';
import type { Snapshot } from '../snapshot/snapshot';
import { readRange } from '../store/read/files';
import { readEntries } from '../store/read/pages';
import { peekRecord } from '../store/records';
import type { Store } from '../store/store';
import { mayHaveCurves } from '../values/curves';
import { placeIn } from '../values/run-folder';
import { diskContent, look } from '../worktree/disk-entry';
import { isStoreFailure, openOutbox } from './journal/outbox';
import { type UnsavedRun, unsavedRuns } from './journal/unsaved';

export type Pieces = AsyncIterable<Buffer> | Iterable<Buffer>;

/** What `show` looks at: a snapshot in the store, or a run that is still in its journal. */
export interface SnapshotView {
  snapshot: Snapshot;
  content(): Promise<OwnContent>;
  packages(): Promise<Packages>;
  patch(): Promise<Pieces>;
  console(): Promise<Pieces>;
}

/** A short id that fits both a snapshot and an unsaved run means the snapshot, as it does in every other command. */
export async function openView(project: Project, ref: string, scope?: string): Promise<SnapshotView> {
  const runs = unsavedRuns(project).filter(({ plan }) => matchShortId(ref, [plan.id])?.length);
  const refs = await Refs.open(project, { scope }).catch((error) => {
    // A job runs while its store is away, too.
    if (runs.length !== 1 || !isStoreFailure(error)) throw error;
  });
  if (!refs) return fromJournal(project, await project.stores.connect(project.stores.inGitFolder()), runs[0]!);

  const inputsIds = runs.map(({ plan }) => plan.inputsId);
  const isStored = matchShortId(ref, refs.records.ids)?.some((id) => !inputsIds.includes(id));
  if (runs.length === 0 || isStored) return fromStore(project, refs, ref);
  if (runs.length === 1) return fromJournal(project, refs.store, runs[0]!);
  throw ambiguous(
    ref,
    runs.map(({ plan }) => plan.id),
  );
}

async function fromStore(project: Project, refs: Refs, ref: string): Promise<SnapshotView> {
  const { store } = refs;
  const record = await refs.record(ref);
  return {
    snapshot: (await refs.records.notes()).apply(record),
    content: () => ownContent(store, record, (path) => mayHaveCurves(toText(path))),
    packages: () => readPackages(store, record),
    patch: async () => [await patchOf(project, store, record)],
    async console() {
      const [log] = await readEntries(store, record, { attachment: 'console' });
      return log ? readRange(store, log, 0, log.size) : [];
    },
  };
}

async function fromJournal(project: Project, store: Store, unsaved: UnsavedRun): Promise<SnapshotView> {
  const { journal, plan, state } = unsaved;
  const { snapshotSoFar } = await import('./journal/running');
  const soFar = await snapshotSoFar(project, store, unsaved);
  const ending = journal.progress.outcome ?? { cutOff: true };
  const snapshot = state === 'running' ? soFar : { ...soFar, run: { ...soFar.run!, running: undefined, ...ending } };
  return {
    snapshot,
    async content() {
      const { reopenJob } = await import('./journal/reopen');
      const { changes } = await reopenJob(project.withoutWarnings(), store, journal, plan);
      const folder = fromText(snapshot.runFolder ?? '');
      const files = changes.own.map((entry) => diskContent(entry, toText(placeIn(folder, entry.path))));
      const log = look('console', fromText(journal.console));
      return { files, console: log && diskContent(log) };
    },
    async packages() {
      const file = join(journal.folder, PACKAGES_FILE);
      const lines = existsSync(file) ? readFileSync(file, 'utf8').trimEnd().split('\n') : [];
      return new Map(lines.map((line) => line.split('==') as [string, string]));
    },
    async patch() {
      if (!plan.code.dirty) return [];
      const holder = plan.areInputsInOutbox ? await openOutbox(project) : store;
      const inputs = await peekRecord(holder, plan.inputsId!);
      if (inputs) return [await patchOf(project, holder, inputs)];
      throw new VioError('missing', `The code of ${briefId(plan.id)} is in ${hideCredentials(plan.store)}.`, {
        hint: 'Try again when that store is in reach.',
      });
    },
    console: async () => (existsSync(journal.console) ? createReadStream(journal.console) : []),
  };
}
