import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { VioError } from '../base/errors';
import { addToGroup } from '../base/groups';
import { lstatIfThere } from '../base/local-files';
import { foldPath, fromText, isWithin, joinPaths, type Path, parentOf, toText } from '../base/paths';
import { gitWithoutMarks } from './hidden-edits';
import { git, OTHER_REPOSITORY } from './run';

/** What git's index lists, in submodules too. */
export class Tracked {
  /** The submodules that are checked out, outer ones first. */
  readonly submodules: Path[] = [];
  /** Files marked `assume-unchanged`, or marked `skip-worktree` and on disk. By repository, and from its top. */
  readonly marked = new Map<Path, Path[]>();
  /** Files that a sparse checkout leaves off the disk. */
  readonly absent: Path[] = [];
  /** Of all files, as git spells them. */
  readonly paths: Path[] = [];
  private readonly files = new Set<string>();
  private readonly aliases: [link: Path, place: Path][] = [];
  private readonly folders = new Set<string>();

  /** With `folds`, names match as they do on a disk that ignores case or Unicode normalisation. */
  constructor(private readonly folds = false) {}

  /** Paths are relative to `root`, which may be any folder of a worktree. */
  static async read(root: string, { within = '', folds = false } = {}): Promise<Tracked> {
    const tracked = new Tracked(folds);
    await tracked.add(root, '', within);
    return tracked;
  }

  hasFile(path: Path): boolean {
    return this.isIn(this.files, path);
  }

  /** A submodule counts, even an empty one. */
  hasFolder(path: Path): boolean {
    return this.isIn(this.folders, path);
  }

  /** For a followed link to another place in the worktree: what is tracked there is tracked under its name too. */
  alias(link: Path, place: Path): void {
    this.aliases.push([link, place]);
  }

  private isIn(keys: Set<string>, path: Path): boolean {
    if (keys.has(this.keyOf(path))) return true;
    return (
      this.aliases.length > 0 &&
      this.aliases.some(
        ([link, place]) => isWithin(path, link) && keys.has(this.keyOf(place + path.slice(link.length))),
      )
    );
  }

  private keyOf(path: Path): string {
    return this.folds ? foldPath(path) : path;
  }

  private async add(root: string, prefix: Path, within: Path): Promise<void> {
    // A path inside a submodule matches nothing in the outer index, so only the first name narrows the listing.
    const limit = within ? ['--', `:(literal)${toText(within.split('/')[0]!)}`] : [];
    const env = prefix ? OTHER_REPOSITORY : undefined;
    const listing = await git(join(root, toText(prefix)), ['ls-files', '--stage', '-v', '-z', ...limit], { env });
    const submodules = new Set<Path>();
    for (const line of listing.toString('latin1').split('\0')) {
      if (line === '') continue;
      const name = line.slice(line.indexOf('\t') + 1);
      const path = joinPaths(prefix, name);
      const isSubmodule = line.startsWith('160000', 2);
      // The tag is `h` for assume-unchanged, and `S` or `s` for skip-worktree. A sparse checkout marks absent files so.
      const tag = line[0];
      const isSkipped = tag === 'S' || tag === 's';
      if (isSkipped && !lstatIfThere(joinPaths(fromText(root), path))) this.absent.push(path);
      else if (isSkipped || tag === 'h') addToGroup(this.marked, prefix, name);
      if (!isSubmodule) this.paths.push(path);
      if (!isSubmodule) this.files.add(this.keyOf(path));
      else if (existsSync(join(root, toText(path), '.git'))) submodules.add(path);
      for (let at = isSubmodule ? path : parentOf(path); at !== '' && !this.hasFolder(at); at = parentOf(at)) {
        this.folders.add(this.keyOf(at));
      }
    }
    for (const path of submodules) {
      this.submodules.push(path);
      await this.add(root, path, '');
    }
  }
}

export interface CodeState {
  commit: string;
  /** Empty on a detached HEAD. */
  branch: string;
  /** Tracked paths that differ from the commit, and those that are gone. */
  changed: Path[];
  removed: Path[];
  /** The commit of each submodule that is checked out. */
  submodules: Map<Path, string>;
  isDirty: boolean;
}

/** Never writes git's index, as a plain `git status` may. */
export async function readCodeState(root: string, tracked: Promise<Tracked>): Promise<CodeState> {
  const plain = await readStatus(root, '');
  const { marked, submodules } = await tracked;
  const state = marked.has('') ? await readStatus(root, '', marked.get('')) : plain;
  if (state.commit === '(initial)') {
    throw new VioError('failed', 'This repository has no commit yet, and a snapshot belongs to one.', {
      hint: 'Make one with `git commit`.',
    });
  }
  for (const path of submodules) {
    const inner = await readStatus(root, path, marked.get(path));
    if (inner.commit !== '(initial)') state.submodules.set(path, inner.commit);
    state.changed = state.changed.concat(inner.changed);
    state.removed = state.removed.concat(inner.removed);
    state.isDirty ||= inner.isDirty;
  }
  return state;
}

async function readStatus(root: string, prefix: Path, marked?: Path[]): Promise<CodeState> {
  const args = ['status', '--porcelain=v2', '-z', '--branch', '--no-ahead-behind', '--no-renames'];
  args.push('--untracked-files=no', '--ignore-submodules=dirty');
  const folder = join(root, toText(prefix));
  const env = prefix ? OTHER_REPOSITORY : undefined;
  const output = await (marked ? gitWithoutMarks(folder, marked, args, env) : git(folder, args, { env }));
  const state: CodeState = { commit: '', branch: '', changed: [], removed: [], submodules: new Map(), isDirty: false };
  for (const line of output.toString('latin1').split('\0')) {
    const fields = line.split(' ');
    if (fields[0] === '#' && fields[1] === 'branch.oid') state.commit = fields[2]!;
    if (fields[0] === '#' && fields[1] === 'branch.head' && fields[2] !== '(detached)')
      state.branch = toText(fields[2]!);
    // `1` starts the line of a changed path, and `u` that of an unmerged one. The third field tells a submodule.
    if (fields[0] !== '1' && fields[0] !== 'u') continue;
    state.isDirty = true;
    if (fields[2]!.startsWith('S')) continue;
    const path = joinPaths(prefix, fields.slice(fields[0] === '1' ? 8 : 10).join(' '));
    (fields[0] === '1' && fields[1]!.includes('D') ? state.removed : state.changed).push(path);
  }
  return state;
}
