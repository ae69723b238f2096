import { mkdirSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { VioError } from '../base/errors';
import { fromText, isWithin } from '../base/paths';
import { withTemporaryFolder } from '../base/temporary';
import { OWN_INDEX_SETTINGS, pathList } from '../git/commit-files';
import { resolveCommit } from '../git/repository';
import { git, OTHER_REPOSITORY, tryGit } from '../git/run';
import type { Project } from '../project/project';
import type { Entry } from '../snapshot/entry';
import type { Store } from '../store/store';
import { isDiskEntry } from '../worktree/disk-entry';
import { restoreInto } from '../worktree/restore/restore';
import type { Code } from './code';

/** Plumbing, so that the user's diff settings do not matter. */
export const DIFF_TREE = ['diff-tree', '-r', '--no-renames', '--no-ext-diff', '--no-textconv'];

/** Builds git trees of saved code, in an index of its own. */
export class CodeTrees {
  private readonly alternates: string[];
  private folders = 0;

  private constructor(
    private readonly project: Project,
    private readonly store: Store,
    private readonly scratch: string,
    private readonly keepsObjects: boolean,
  ) {
    this.alternates = [join(project.repository.commonFolder, 'objects')];
    mkdirSync(join(scratch, 'objects', 'info'), { recursive: true });
    this.writeAlternates();
  }

  /** New objects go into the repository only with `keepsObjects`. */
  static with<T>(project: Project, store: Store, keepsObjects: boolean, use: (trees: CodeTrees) => Promise<T>) {
    project.requireRepository();
    return withTemporaryFolder(project.scratchFolder, (scratch) =>
      use(new CodeTrees(project, store, scratch, keepsObjects)),
    );
  }

  /**
   * The commit with the changes, and with `files` on top. The submodules in `open` become plain folders. A change found
   * on disk is taken from the worktree.
   */
  async build(code: Code, open: string[], files: Entry[] = []): Promise<string> {
    await requireCommit(this.project, code.commit);
    await this.git(['read-tree', code.commit]);
    for (const path of open) await this.openSubmodule(path, code.submodules?.[path]);
    await this.update(['--force-remove'], code.removed, this.project.repository.root);
    const onDisk = code.changed.filter(isDiskEntry);
    await this.update(['--add', '--replace', '--remove'], onDisk, this.project.repository.root);
    for (const entries of [code.changed.filter((entry) => !isDiskEntry(entry)), files]) {
      const folder = join(this.scratch, String(this.folders++));
      const leaves = entries.filter(({ type }) => type !== 'dir');
      if (leaves.length > 0) await restoreInto(this.store, folder, leaves);
      await this.update(['--add', '--replace'], leaves, folder);
    }
    return (await this.git(['write-tree'])).toString().trim();
  }

  diff(before: string, after: string, flags: string[]): Promise<Buffer> {
    return this.git([...DIFF_TREE, ...flags, before, after]);
  }

  private async openSubmodule(path: string, commit: string | undefined): Promise<void> {
    const linked = /^160000 (\w+)/.exec(
      String(await this.git(['ls-files', '--stage', '--', `:(literal)${path}`])),
    )?.[1];
    const folder = await requireSubmodule(this.project, path, commit ?? linked);
    const objects = await git(folder, ['rev-parse', '--git-path', 'objects'], { env: OTHER_REPOSITORY });
    this.alternates.push(resolve(folder, objects.toString().trim()));
    this.writeAlternates();
    await this.git(['update-index', '--force-remove', '--', path]);
    if (commit ?? linked) await this.git(['read-tree', `--prefix=${path}/`, (commit ?? linked)!]);
  }

  private async update(flags: string[], entries: readonly Entry[], folder: string): Promise<void> {
    if (entries.length === 0) return;
    const input = pathList(entries.map(({ path }) => path));
    await this.git(['update-index', ...flags, '-z', '--stdin'], folder, input);
  }

  private git(args: string[], folder = this.project.repository.root, input?: Buffer): Promise<Buffer> {
    const objects = this.keepsObjects
      ? { GIT_ALTERNATE_OBJECT_DIRECTORIES: JSON.stringify(join(this.scratch, 'objects')) }
      : { GIT_OBJECT_DIRECTORY: join(this.scratch, 'objects') };
    const place = { GIT_DIR: this.project.repository.gitFolder, GIT_WORK_TREE: folder };
    const env = { ...place, ...objects, GIT_INDEX_FILE: join(this.scratch, 'index') };
    return git(folder, [...OWN_INDEX_SETTINGS, ...args], { env, input, signal: this.project.context.signal });
  }

  private writeAlternates(): void {
    const others = this.alternates.slice(this.keepsObjects ? 1 : 0);
    writeFileSync(join(this.scratch, 'objects', 'info', 'alternates'), others.map((path) => `${path}\n`).join(''));
  }
}

/** The submodules that hold changed files, outer ones first. */
export function touchedSubmodules(...codes: Code[]): string[] {
  const paths = codes.flatMap(({ changed, removed }) => [...changed, ...removed]).map(({ path }) => path);
  const all = new Set(codes.flatMap(({ submodules }) => Object.keys(submodules ?? {})));
  return [...all].filter((folder) => paths.some((path) => isWithin(path, fromText(folder)))).sort();
}

async function requireCommit(project: Project, commit: string): Promise<void> {
  if (await resolveCommit(project.repository.root, commit)) return;
  throw new VioError('missing', `This repository lacks the commit ${commit.slice(0, 12)}.`, {
    hint: 'Fetch it from the clone where the snapshot was made.',
  });
}

/** Returns the submodule's folder. */
async function requireSubmodule(project: Project, path: string, commit: string | undefined): Promise<string> {
  const inside = project.pathOf(join(project.repository.root, path));
  const folder = join(project.repository.root, path);
  const check = () =>
    tryGit(folder, ['rev-parse', '--verify', `${commit ?? 'HEAD'}^{commit}`], { env: OTHER_REPOSITORY });
  if (project.isOnDisk(`${inside}/.git`) && (await check()).status === 0) return folder;
  throw new VioError('missing', `The submodule ${path} is not here, or lacks the commit that the snapshot used.`, {
    hint: 'Run `git submodule update --init --recursive`, and fetch in the submodule.',
  });
}
