import { isKind } from '../base/errors';
import { toText } from '../base/paths';
import { git, OTHER_REPOSITORY } from '../git/run';
import type { Project } from '../project/project';
import { diffEntries } from '../snapshot/diff';
import type { SnapshotRecord } from '../snapshot/record';
import type { Store } from '../store/store';
import { type Code, cleanCode, editedPaths, readCode } from './code';
import { diffFiles } from './diff-files';
import { withCodeFiles } from './files';
import { CodeTrees, touchedSubmodules } from './trees';

/** The saved changes to tracked files, fit for `git apply` on the snapshot's commit. */
export async function patchOf(project: Project, store: Store, record: SnapshotRecord): Promise<Buffer> {
  if (!record.dirty) return Buffer.alloc(0);
  const code = await readCode(store, record);
  const flags = ['--patch', '--binary', '--full-index'];
  const open = touchedSubmodules(code);
  const fromGit = await ifGitHasCommits(project, store, async (trees) => {
    const before = await trees.build(cleanCode(code.commit), open);
    return trees.diff(before, await trees.build(code, open), flags);
  });
  if (fromGit) return fromGit;
  return withCodeFiles(project, store, code, ({ committed, files, lacking, local }) => {
    const edited = editedPaths(code);
    for (const path of lacking.filter((path) => edited.has(path))) {
      project.context.warn(`The patch leaves out ${toText(path)}, whose committed version only git has.`);
    }
    const changes = diffEntries(committed, files).filter(({ path }) => !lacking.includes(path));
    return diffFiles(project, store, { changes, local, commit: code.commit }, flags);
  });
}

export interface CodeDiff {
  before: { commit: string; dirty: boolean };
  after: { commit: string; dirty: boolean };
  /** The tracked files that differ, by commits and by uncommitted changes together. */
  files: string[];
  /** Of the commits that only one side has, each with `<` or `>` in front. Empty if git lacks one of the two. */
  commits: string[];
  /** Null if a commit is neither in git nor in the store. `files` then covers only the uncommitted changes. */
  patch: string | null;
}

const MOST_COMMITS = 20;

export async function compareCode(project: Project, store: Store, before: Code, after: Code): Promise<CodeDiff> {
  const uncommitted = [...diffEntries(before.changed, after.changed), ...diffEntries(before.removed, after.removed)];
  const result: CodeDiff = {
    before: { commit: before.commit, dirty: before.dirty },
    after: { commit: after.commit, dirty: after.dirty },
    files: [...new Set(uncommitted.map(({ path }) => toText(path)))],
    commits: [],
    patch: null,
  };
  const moved = Object.keys(after.submodules ?? {}).filter(
    (path) => before.submodules?.[path] && before.submodules[path] !== after.submodules![path],
  );
  if (before.commit === after.commit && uncommitted.length + moved.length === 0) return { ...result, patch: '' };
  const found =
    (await compareInGit(project, store, before, after, moved)) ??
    (await unlessMissing(compareSaved(project, store, before, after)));
  return { ...result, ...found };
}

function compareInGit(project: Project, store: Store, before: Code, after: Code, movedSubmodules: string[]) {
  return ifGitHasCommits(project, store, async (trees) => {
    const open = [...new Set([...touchedSubmodules(before, after), ...movedSubmodules])].sort();
    const [a, b] = [await trees.build(before, open), await trees.build(after, open)];
    const range = ['--left-right', '--format=%m %h %s', `-${MOST_COMMITS}`, `${before.commit}...${after.commit}`];
    const log = await git(project.repository.root, ['rev-list', ...range, '--'], { env: OTHER_REPOSITORY });
    const names = await trees.diff(a, b, ['--name-only', '-z']);
    return {
      files: names.toString('latin1').split('\0').filter(Boolean).map(toText),
      commits: log.toString().match(/^[<>] .*/gm) ?? [],
      patch: (await trees.diff(a, b, ['--patch'])).toString(),
    };
  });
}

function compareSaved(project: Project, store: Store, before: Code, after: Code) {
  return withCodeFiles(project, store, before, (a) =>
    withCodeFiles(project, store, after, async (b) => {
      const unknown = new Set([...a.lacking, ...b.lacking]);
      const changes = diffEntries(a.files, b.files).filter(
        (change) => (change.before && change.after) || !unknown.has(change.path),
      );
      const local = new Map([...a.local, ...b.local]);
      const patch = await diffFiles(project, store, { changes, local, commit: after.commit }, ['--patch']);
      return { files: changes.map(({ path }) => toText(path)), patch: patch.toString() };
    }),
  );
}

/** git's own trees are tried first: they have the files that were too large to save, and the history between them. */
async function ifGitHasCommits<T>(project: Project, store: Store, use: (trees: CodeTrees) => Promise<T>) {
  return project.hasRepository ? unlessMissing(CodeTrees.with(project, store, false, use)) : undefined;
}

function unlessMissing<T>(work: Promise<T>): Promise<T | undefined> {
  return work.catch((error) => {
    if (isKind(error, 'missing')) return undefined;
    throw error;
  });
}
