import { lstatIfThere } from '../base/local-files';
import { isWithin, isWithinAny, joinPaths, type Path, parentOf } from '../base/paths';
import { shellQuote } from '../base/text';
import type { Code } from '../code/code';
import type { Project } from '../project/project';
import type { Worktree } from '../project/worktree';
import type { Capture } from '../save/capture';
import { type Saved, saveSnapshot } from '../save/save';
import { NOTHING } from '../snapshot/coverage';
import type { Entry } from '../snapshot/entry';
import { gc } from '../store/gc/gc';
import { INDEX, recordKey, SNAPSHOTS } from '../store/keys';
import { deleteSealed } from '../store/seals';
import { FORMAT, type Store } from '../store/store';
import type { DiskEntry } from '../worktree/disk-entry';
import type { LeftOut } from '../worktree/scan/left-out';

/** What a command started from, safe in the store whatever happens to the worktree while it runs. */
export interface Inputs {
  entries: Entry[];
  /** The same as they were on disk, with their hashes. */
  files: DiskEntry[];
  code: Code;
  problems: Saved['problems'];
  /** Removes the hidden snapshot that holds the inputs. Call it once the run's own snapshot refers to them. */
  release(options?: { wasRepeated?: boolean }): Promise<void>;
  /** Whether they are all that the store has, so that the run is its first snapshot. */
  areAlone(): Promise<boolean>;
}

export async function keepInputs(
  project: Project,
  store: Store,
  before: Capture,
  command: string[],
  scope: string,
): Promise<Inputs> {
  const { code, entries: files } = before;
  if (files.length + code.changed.length === 0)
    return { entries: [], files: [], code, problems: [], release: async () => {}, areAlone: async () => false };
  const message = `The inputs of: ${command.map(shellQuote).join(' ')}`.slice(0, 500);
  const fields = {
    kind: 'inputs',
    author: project.author,
    message,
    scope,
    coverage: NOTHING,
    readsFormat: FORMAT,
  } as const;
  const saved = await saveSnapshot(store, { code, files, fields, canExclude: true });
  const { record, problems } = saved;
  return {
    entries: asStored(saved.files),
    files: saved.files,
    code: { ...code, changed: asStored(saved.attachments.code ?? []) },
    problems,
    async release({ wasRepeated } = {}) {
      try {
        await deleteSealed(store.backend, [recordKey(record.id)]);
        if (wasRepeated) await gc(store, { wait: 0, only: ({ owner }) => owner === record.id });
      } catch {
        // A hidden snapshot or its tarball stays behind, which harms nothing.
      }
    },
    areAlone: async () => !before.position && (await store.backend.list(SNAPSHOTS, INDEX)).length === 1,
  };
}

/** Drops what ties the entries to the disk, so that a later snapshot takes their content from the store. */
function asStored(files: readonly Entry[]): Entry[] {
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

/** Takes other jobs' outputs out of a scan, and notes them as left out. */
export function withoutSiblings(before: Capture, siblings: Path[]): Capture {
  const paths = new Set(siblings);
  const leftOut = before.entries
    .filter(({ path }) => paths.has(path))
    .map(({ path, type }): LeftOut => ({ path, isFolder: type === 'dir', reason: 'another job' }));
  return {
    ...before,
    leftOut: [...before.leftOut, ...leftOut],
    entries: before.entries.filter(({ path }) => !isWithinAny(path, paths)),
    unreadable: before.unreadable.filter(({ path }) => !isWithinAny(path, paths)),
  };
}

/** The links that lead to `--output` paths. They are followed without `--follow`, but only for those outputs. */
export function linksTo({ root, follow }: Worktree, outputs: Path[]): Path[] {
  const links = new Set<Path>();
  for (const output of outputs) {
    for (let at = output; at !== ''; at = parentOf(at)) {
      if (!follow.has(at) && lstatIfThere(joinPaths(root, at))?.isSymbolicLink()) links.add(at);
    }
  }
  return [...links];
}

export function isOutside(outputs: Path[]): (item: { path: Path }) => boolean {
  return ({ path }) => !outputs.some((output) => isWithin(path, output));
}
