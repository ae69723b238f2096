import { isKind } from '../base/errors';
import { toText } from '../base/paths';
import { git, OTHER_REPOSITORY } from '../git/run';
import type { Project } from '../project/project';
import { diffEntries } from '../snapshot/diff';
import type { SnapshotRecord } from '../snapshot/record';
import type { Store } from '../store/store';
import { type Code, cleanCode, readCode } from './code';
import { CodeTrees, touchedSubmodules } from './trees';

/** The saved changes to tracked files, fit for `git apply` on the snapshot's commit. */
export async function patchOf(project: Project, store: Store, record: SnapshotRecord): Promise<Buffer> {
  if (!record.dirty) return Buffer.alloc(0);
  const code = await readCode(store, record);
  const open = touchedSubmodules(code);
  return CodeTrees.with(project, store, false, async (trees) => {
    const before = await trees.build(cleanCode(code.commit), open);
    return trees.diff(before, await trees.build(code, open), ['--patch', '--binary', '--full-index']);
  });
}

export interface CodeDiff {
  before: { commit: string; dirty: boolean };
  after: { commit: string; dirty: boolean };
  /** The tracked files that differ, by commits and by uncommitted changes together. */
  files: string[];
  /** Of the commits that only one side has, each with `<` or `>` in front. */
  commits: string[];
  /** Null where this repository lacks one of the commits: `files` then covers only the uncommitted changes. */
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
  if (!project.hasRepository) return result;
  try {
    return await CodeTrees.with(project, store, false, async (trees) => {
      const open = [...new Set([...touchedSubmodules(before, after), ...moved])].sort();
      const [a, b] = [await trees.build(before, open), await trees.build(after, open)];
      const range = ['--left-right', '--format=%m %h %s', `-${MOST_COMMITS}`, `${before.commit}...${after.commit}`];
      const log = await git(project.repository.root, ['rev-list', ...range, '--'], { env: OTHER_REPOSITORY });
      return {
        ...result,
        files: (await trees.diff(a, b, ['--name-only', '-z']))
          .toString('latin1')
          .split('\0')
          .filter(Boolean)
          .map(toText),
        commits: log
          .toString()
          .split('\n')
          .filter((line) => /^[<>] /.test(line)),
        patch: (await trees.diff(a, b, ['--patch'])).toString(),
      };
    });
  } catch (error) {
    if (isKind(error, 'missing')) return result;
    throw error;
  }
}
