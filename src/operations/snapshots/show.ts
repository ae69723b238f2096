import { createReadStream, existsSync } from 'node:fs';
import { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { hideCredentials } from '../../../backends/address';
import { VioError } from '../../base/errors';
import { fromText, toText } from '../../base/paths';
import { patchOf } from '../../code/patch';
import { type Curve, curvesOf, withoutPlots } from '../../history/curves';
import { type OwnContent, ownContent } from '../../history/own-content';
import { ambiguous, Refs } from '../../history/refs';
import { isStoreFailure, openOutbox } from '../../job/journal/outbox';
import { type UnsavedRun, unsavedRuns } from '../../job/journal/unsaved';
import type { Project } from '../../project/project';
import { briefId, matchShortId } from '../../snapshot/id';
import type { Snapshot } from '../../snapshot/snapshot';
import { readRange } from '../../store/read/files';
import { readEntries } from '../../store/read/pages';
import { peekRecord } from '../../store/records';
import type { Store } from '../../store/store';
import { mayHaveCurves } from '../../values/curves';
import { placeIn } from '../../values/run-folder';
import { diskContent, look } from '../../worktree/disk-entry';

export interface ShowOptions {
  /** Also read the course of each metric. */
  curves?: boolean;
  /** Also read the saved changes to tracked files, fit for `git apply`. */
  patch?: boolean;
  /** Also read what the run's command printed. */
  console?: boolean;
  /** Takes the patch or the console piece by piece, in place of the result's field. */
  consume?(pieces: Pieces): Promise<void>;
  /** Which history `latest` means. */
  scope?: string;
}

export interface Shown extends Snapshot {
  curves?: Curve[];
  patch?: string;
  console?: string;
}

type Pieces = AsyncIterable<Buffer> | Iterable<Buffer>;

/** A snapshot in the store, or a run that is still in its journal. */
interface Subject {
  snapshot: Snapshot;
  content(): Promise<OwnContent>;
  patch(): Promise<Pieces>;
  console(): Promise<Pieces>;
}

export async function show(project: Project, ref: string, options: ShowOptions = {}): Promise<Shown> {
  const subject = await findSubject(project, ref, options);
  const shown: Shown = { ...subject.snapshot };
  if (options.console && !shown.run) {
    throw new VioError('failed', `${briefId(shown.id)} has no console output.`, { hint: 'Only `vio run` keeps that.' });
  }
  if (options.curves) {
    const { warn } = project.context;
    const read = async () => curvesOf(await subject.content(), warn);
    shown.curves = await read().catch(withoutPlots(briefId(shown.id), warn));
  }
  for (const part of (['patch', 'console'] as const).filter((name) => options[name])) {
    const pieces = await subject[part]();
    if (options.consume) await options.consume(pieces);
    else shown[part] = (await buffer(Readable.from(pieces))).toString();
  }
  return shown;
}

/** A short id that fits both a snapshot and an unsaved run means the snapshot, as it does in every other command. */
async function findSubject(project: Project, ref: string, { scope }: ShowOptions): Promise<Subject> {
  const runs = unsavedRuns(project).filter(({ plan }) => matchShortId(ref, [plan.id])?.length);
  const refs = await Refs.open(project, { scope }).catch((error) => {
    // A job runs while its store is away, too.
    if (runs.length !== 1 || !isStoreFailure(error)) throw error;
  });
  if (!refs) return fromJournal(project, await openOutbox(project), runs[0]!);

  const inputsIds = runs.map(({ plan }) => plan.inputsId);
  const isStored = matchShortId(ref, refs.records.ids)?.some((id) => !inputsIds.includes(id));
  if (runs.length === 0 || isStored) return fromStore(project, refs, ref);
  if (runs.length === 1) return fromJournal(project, refs.store, runs[0]!);
  throw ambiguous(
    ref,
    runs.map(({ plan }) => plan.id),
  );
}

async function fromStore(project: Project, refs: Refs, ref: string): Promise<Subject> {
  const { store } = refs;
  const record = await refs.record(ref);
  return {
    snapshot: (await refs.records.notes()).apply(record),
    content: () => ownContent(store, record, (path) => mayHaveCurves(toText(path))),
    patch: async () => [await patchOf(project, store, record)],
    async console() {
      const [log] = await readEntries(store, record, { attachment: 'console' });
      return log ? readRange(store, log, 0, log.size) : [];
    },
  };
}

async function fromJournal(project: Project, store: Store, unsaved: UnsavedRun): Promise<Subject> {
  const { journal, plan, state } = unsaved;
  const { snapshotSoFar } = await import('../../job/journal/running');
  const soFar = await snapshotSoFar(project, store, unsaved);
  const ending = journal.progress.outcome ?? { cutOff: true };
  const snapshot = state === 'running' ? soFar : { ...soFar, run: { ...soFar.run!, running: undefined, ...ending } };
  return {
    snapshot,
    async content() {
      const { reopenJob } = await import('../../job/journal/reopen');
      const { changes } = await reopenJob(project.withoutWarnings(), store, journal, plan);
      const folder = fromText(snapshot.runFolder ?? '');
      const files = changes.own.map((entry) => diskContent(entry, toText(placeIn(folder, entry.path))));
      const log = look('console', fromText(journal.console));
      return { files, console: log && diskContent(log) };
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
