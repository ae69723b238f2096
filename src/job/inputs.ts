import { isWithinAny, type Path, toText } from '../base/paths';
import { shellQuote } from '../base/text';
import { type Code, savedCommitOf } from '../code/code';
import type { Project } from '../project/project';
import { type Capture, type CaptureOptions, capture } from '../save/capture';
import { saveSnapshot } from '../save/save';
import { NOTHING } from '../snapshot/coverage';
import { byPathMap, type Entry } from '../snapshot/entry';
import type { Manifest } from '../snapshot/manifest';
import { FORMAT, type Store } from '../store/store';
import { kindOf } from '../values/names';
import { type DiskEntry, isDiskEntry } from '../worktree/disk-entry';
import type { Problem } from '../worktree/problem';
import type { LeftOut } from '../worktree/scan/left-out';
import { dropSnapshots } from './journal/outbox';
import type { Outputs } from './outputs';
import type { Neighbourhood } from './ownership/neighbourhood';

/** What a command started from, safe in a store whatever happens to the worktree while it runs. */
export interface Inputs {
  /** The hidden snapshot that holds them, until the run's own refers to them. Undefined if there is nothing to hold. */
  id: string | undefined;
  /** With their hashes. */
  entries: readonly Entry[];
  /** Of `entries`, so that the run's snapshot need not build it again. It also has the pages of `code`. */
  manifest?: Manifest;
  code: Code;
  problems: Problem[];
}

export interface InputRequest extends CaptureOptions {
  command: string[];
  outputs: Outputs;
  /** Outputs of other jobs that are this one's inputs. */
  wanted: string[] | undefined;
  neighbourhood: Neighbourhood;
  /** For a rerun: the code that its scratch clone was made of. */
  code?: Code;
}

/** The worktree just before the start. `before` also has the files that are no inputs, such as other jobs' outputs. */
export interface Start {
  before: Capture;
  inputs: Inputs;
  /** Other jobs' outputs. */
  leftOut: LeftOut[];
}

const MOST_ATTEMPTS = 3;

/** Saves the inputs in a hidden snapshot. If some were edited meanwhile, it saves them again. */
export async function keepInputs(project: Project, store: Store, request: InputRequest): Promise<Start> {
  let before = await capture(project, store, request);
  for (let attempt = 1; ; attempt++) {
    const { files, leftOut } = chooseInputs(project, before, request);
    const { hasReadCommit, ...inputs } = await saveInputs(project, store, request.code ?? before.code, files, request);
    if (leftOut.length === 0) before.remember(inputs.entries.filter(isDiskEntry));
    // Where the stat cache knew every file, nothing was read, and the scan is only a moment old.
    const isUnknown = ({ type, hash }: Entry) => type === 'file' && !hash;
    // Nobody edits a rerun's scratch clone.
    const hasRead = !request.code && (hasReadCommit || [...files, ...before.code.changed].some(isUnknown));
    const again = hasRead ? await capture(project, store, request) : before;
    const matters = concernOf(request);
    const edited = hasRead ? editedSince(inputs, again).filter(({ path }) => matters(path)) : [];
    if ((edited.length === 0 && again.code.commit === before.code.commit) || attempt === MOST_ATTEMPTS) {
      const unsteady = edited.filter(({ hasGrown }) => !hasGrown).map(({ path }): Problem => ({ path, ...UNSTEADY }));
      const problems = [
        ...inputs.problems.filter(({ path, kind }) => kind === 'unreadable' || matters(path)),
        ...unsteady,
      ];
      return { before, leftOut, inputs: { ...inputs, problems } };
    }
    await dropSnapshots(store, [inputs.id]);
    before = again;
  }
}

const UNSTEADY = { kind: 'unsteady', reason: 'it kept changing while the inputs were saved' } as const;

/** Leaves out what other jobs write or wrote, unless the command line or `--input` names it. */
function chooseInputs(project: Project, before: Capture, { outputs, wanted, neighbourhood }: InputRequest) {
  const selection = project.select(wanted);
  const isWanted = (path: Path) => selection?.includes(path) || selection?.leadsInto(path) || neighbourhood.names(path);
  const matches =
    outputs.patterns.length > 0 ? before.entries.filter(({ path }) => outputs.matchOf(path) === path) : [];
  const others = new Set(
    [...neighbourhood.othersOutputs(), ...matches.map(({ path }) => path)].filter((path) => !isWanted(path)),
  );
  const links = outputs.links(before.worktree);
  if (others.size + links.length === 0) return { files: before.entries, leftOut: [] };
  return {
    files: before.entries.filter(({ path }) => !isWithinAny(path, others) && !links.includes(path)),
    leftOut: before.entries
      .filter(({ path }) => others.has(path))
      .map(({ path, type }): LeftOut => ({ path, isFolder: type === 'dir', reason: 'another job' })),
  };
}

async function saveInputs(
  project: Project,
  store: Store,
  code: Code,
  files: readonly DiskEntry[],
  request: InputRequest,
) {
  const hasCommitToSave = code.committed !== undefined && !savedCommitOf(code);
  if (files.length + code.changed.length + code.removed.length === 0 && !hasCommitToSave) {
    return { id: undefined, entries: [], code, problems: [], hasReadCommit: false };
  }
  const message = `The inputs of: ${request.command.map(shellQuote).join(' ')}`.slice(0, 500);
  const scope = toText(request.scope ?? '');
  const saved = await saveSnapshot(store, {
    // A rerun's commit is kept by the original's snapshot meanwhile.
    code: hasCommitToSave ? code : { ...code, committed: undefined },
    files,
    fields: { kind: 'inputs', author: project.author, message, scope, coverage: NOTHING, readsFormat: FORMAT },
    canExclude: true,
  });
  const changed = [...(saved.attachments.code ?? [])];
  const { id, problems, hasReadCommit } = saved;
  const committed = hasCommitToSave ? saved.code.committed : code.committed;
  const manifest = { root: saved.manifest, pages: saved.pages };
  return { id, entries: saved.files, manifest, code: { ...code, changed, committed }, problems, hasReadCommit };
}

/** While other jobs run, their files change all the time. Only settings and named files are then this job's concern. */
function concernOf({ neighbourhood }: InputRequest): (path: Path) => boolean {
  if (neighbourhood.isAlone()) return () => true;
  return (path) =>
    (kindOf(path)?.role === 'params' && !path.includes('/')) ||
    /\.(py|sh|ya?ml|toml)$/.test(path) ||
    neighbourhood.names(path);
}

function editedSince({ entries, code }: Inputs, now: Capture): { path: Path; hasGrown: boolean }[] {
  const saved = byPathMap([...entries, ...code.changed].filter(isDiskEntry));
  const wasChanged = new Set(code.changed.map(({ path }) => path));
  const newlyChanged = now.code.changed.filter(({ path }) => !wasChanged.has(path));
  const edited = [...now.entries, ...now.code.changed.filter(isDiskEntry)].filter(
    (entry) => entry.type !== 'dir' && saved.has(entry.path) && !isAsBefore(entry, saved.get(entry.path)),
  );
  return [...edited, ...newlyChanged].map(({ path, size }) => ({
    path,
    hasGrown: size > (saved.get(path)?.size ?? size),
  }));
}

/** By its stat data. Of an entry from the store, only the size and the time are known. */
export function isAsBefore(now: DiskEntry, then: Entry | undefined): boolean {
  if (!then || then.size !== now.size || then.type !== now.type) return false;
  return isDiskEntry(then) ? then.modified === now.modified && then.inode === now.inode : then.mtime === now.mtime;
}

/** Drops what ties the entries to the disk, so that a later snapshot takes their content from the store. */
export function asStored(files: readonly Entry[]): Entry[] {
  return files.map(({ path, type, mode, mtime, size, hash, target }) => ({
    path,
    type,
    mode,
    mtime,
    size,
    hash,
    target,
  }));
}
