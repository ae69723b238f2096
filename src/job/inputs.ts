import { lstatIfThere } from '../base/local-files';
import { isWithin, isWithinAny, joinPaths, type Path, parentOf } from '../base/paths';
import { shellQuote } from '../base/text';
import type { Code } from '../code/code';
import type { Project } from '../project/project';
import type { Worktree } from '../project/worktree';
import type { Capture } from '../save/capture';
import { type Saved, saveSnapshot } from '../save/save';
import type { Entry } from '../snapshot/entry';
import { gc } from '../store/gc/gc';
import { INDEX, recordKey, SNAPSHOTS } from '../store/keys';
import { deleteSealed } from '../store/seals';
import type { Store } from '../store/store';
import type { DiskEntry } from '../worktree/disk-entry';

/** What a command started from, safe in the store whatever happens to the worktree while it runs. */
export interface Inputs {
  entries: Entry[];
  code: Code;
  problems: Saved['problems'];
  /** Once the run's own snapshot refers to all this, the one that held it can go. */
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
    return { entries: [], code, problems: [], release: async () => {}, areAlone: async () => false };
  const message = `The inputs of: ${command.map(shellQuote).join(' ')}`.slice(0, 500);
  const fields = { kind: 'inputs', author: project.author, message, scope, partial: [] as string[] } as const;
  const { record, problems } = await saveSnapshot(store, { code, files, fields });
  return {
    entries: asStored(files),
    code: { ...code, changed: asStored(code.changed as DiskEntry[]) },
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

function asStored(files: DiskEntry[]): Entry[] {
  const saved = files.filter(({ problem }) => !problem);
  return saved.map(({ path, type, mode, mtime, size, hash, target }) => ({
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
export function leaveOutSiblings(before: Capture, siblings: Path[]): void {
  const paths = new Set(siblings);
  for (const { path, type } of before.entries) {
    if (paths.has(path)) before.leftOut.push({ path, isFolder: type === 'dir', reason: 'another job' });
  }
  before.entries = before.entries.filter(({ path }) => !isWithinAny(path, paths));
  before.unreadable = before.unreadable.filter(({ path }) => !isWithinAny(path, paths));
}

/** The links that lead to `--output` paths. Naming an output is leave to follow them, for that output alone. */
export function linksTo({ root, follow }: Worktree, outputs: Path[]): Path[] {
  const links = new Set<Path>();
  for (const output of outputs) {
    for (let at = output; at !== ''; at = parentOf(at)) {
      if (!follow.has(at) && lstatIfThere(joinPaths(root, at))?.isSymbolicLink()) links.add(at);
    }
  }
  return [...links];
}

export function isOutside(outputs: Path[]): (entry: Entry) => boolean {
  return ({ path }) => !outputs.some((output) => isWithin(path, output));
}
