import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { VioError } from '../base/errors';
import { nameSome } from '../base/name-some';
import { below, byPath, fromText, isWithin, joinPaths, type Path, toText } from '../base/paths';
import { withTemporaryFolder } from '../base/temporary';
import { type CommitPlace, hasCommit, listCommit, writeCommitFiles } from '../git/commit-files';
import type { Project } from '../project/project';
import { type Entry, overlay } from '../snapshot/entry';
import { readManifest } from '../snapshot/manifest';
import { pagesOf } from '../store/read/pages';
import type { Store } from '../store/store';
import { type DiskEntry, isDiskEntry, look } from '../worktree/disk-entry';
import { hashFiles } from '../worktree/read/hash-files';
import type { LocalContent } from '../worktree/restore/stage';
import { type Code, commitPlaces, editedPaths, savedCommitOf } from './code';

/** Tracked files, from the store where it has them, and otherwise from git. All have their hashes. */
export interface CodeFiles {
  /** The files of the commit and its submodules. */
  committed: Entry[];
  /** The code as it ran: those with the uncommitted changes laid over them. In path order, without folders. */
  files: Entry[];
  /** The commit's files that neither the store nor git can give. */
  lacking: Path[];
  /** Where the content of each `DiskEntry` among them is. */
  local: LocalContent;
}

/** What git supplies lies in a scratch folder, which is removed when `use` has ended. */
export function withCodeFiles<T>(project: Project, store: Store, code: Code, use: (files: CodeFiles) => Promise<T>) {
  return withTemporaryFolder(project.scratchFolder, async (scratch) =>
    use(await gatherCodeFiles(project, store, code, scratch)),
  );
}

async function gatherCodeFiles(project: Project, store: Store, code: Code, scratch: string): Promise<CodeFiles> {
  const saved = savedCommitOf(code);
  const read = async (root: string | undefined) => (root ? readManifest(pagesOf(store), root) : []);
  const stored = await read(saved?.roots.tracked);
  const omitted = saved && (await read(saved.roots.omitted)).map(({ path }) => path);
  const { entries: fromGit } = await hashFiles(await takeFromGit(project, code, omitted, scratch), project.context);

  const committed = [...stored, ...fromGit].sort(byPath);
  const removed = new Set(code.removed.map(({ path }) => path));
  const kept = committed.filter(({ path }) => !removed.has(path));
  const files = overlay(kept, code.changed).filter(({ type }) => type !== 'dir');
  const given = new Set(fromGit.map(({ path }) => path));
  const onDisk = [...fromGit, ...code.changed.filter(isDiskEntry)].filter(({ size }) => size > 0);
  return {
    committed,
    files,
    lacking: (omitted ?? []).filter((path) => !given.has(path)),
    local: new Map(onDisk.map(({ hash, source }) => [hash, toText(source)])),
  };
}

/** Those of the `wanted` files that git has. Without `wanted` it takes all files, and fails if git lacks a commit. */
async function takeFromGit(project: Project, code: Code, wanted: Path[] | undefined, scratch: string) {
  if (wanted && (wanted.length === 0 || !project.hasRepository)) return [];
  if (!project.hasRepository) throw notSaved({ prefix: '', commit: code.commit });
  const entries: DiskEntry[] = [];
  for (const [position, place] of commitPlaces(project.repository.root, code).entries()) {
    if (!(await hasCommit(place))) {
      if (wanted) continue;
      throw notSaved(place);
    }
    const own = wanted?.filter((path) => isWithin(path, place.prefix)).map((path) => below(place.prefix, path));
    const isWanted = own && new Set(own);
    const names = (await listCommit(place)).map(({ name }) => name).filter((name) => isWanted?.has(name) ?? true);
    const folder = join(scratch, String(position));
    mkdirSync(folder);
    if (names.length > 0) await writeCommitFiles(place, names, folder);
    for (const name of names) {
      const path = joinPaths(place.prefix, name);
      const entry = look(path, joinPaths(fromText(folder), name));
      if (entry) entries.push(entry);
      else if (!wanted) throw cannotCheckOut(path, place);
    }
  }
  return entries;
}

/** Tells the user which files the code comes without. */
export function warnOfLacking(project: Project, code: Code, { lacking }: CodeFiles): void {
  const edited = editedPaths(code);
  const names = nameSome(lacking.filter((path) => !edited.has(path)).map(toText));
  if (!names) return;
  project.context.warn(
    `The code comes without ${names}, which only git has. For all of it, use a clone with the commit ${code.commit.slice(0, 12)}.`,
  );
}

function notSaved({ prefix, commit }: Pick<CommitPlace, 'prefix' | 'commit'>): VioError {
  const cause = 'and the snapshot was saved without its code';
  if (prefix) {
    return new VioError('missing', `The submodule ${toText(prefix)} is not here or lacks its commit, ${cause}.`, {
      hint: 'Run `git submodule update --init --recursive`, and fetch in the submodule.',
    });
  }
  return new VioError('missing', `git here lacks the commit ${commit.slice(0, 12)}, ${cause}.`, {
    hint: 'Fetch it from the clone where the snapshot was made.',
  });
}

function cannotCheckOut(path: Path, { commit }: CommitPlace): VioError {
  return new VioError('failed', `git could not check out ${toText(path)} of ${commit.slice(0, 12)}.`, {
    hint: `To see why, run \`git checkout ${commit.slice(0, 12)}\` in a clone.`,
  });
}
