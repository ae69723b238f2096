import { VioError } from '../base/errors';
import { lstatIfThere } from '../base/local-files';
import { fromText, isWithin, joinPaths, type Path, parentOf, toText } from '../base/paths';
import { Selection } from '../base/selection';
import type { Project } from '../project/project';
import type { Worktree } from '../project/worktree';
import { selectionOf } from '../save/values/value-files';

/** What the user declared to be a job's own, by `--output` or in `.vio.ini`. */
export class Outputs {
  private readonly globs: Selection[];

  /** Both count from the top of the worktree. A pattern means those of its matches that the job makes. */
  constructor(
    readonly paths: Path[],
    readonly patterns: string[],
  ) {
    this.globs = patterns.map(selectionOf);
  }

  static fromArguments(project: Project, typed: string[] | undefined, scope: Path): Outputs {
    const configured = project.config.list('run.output').map((name) => fromText(name.replace(/^\.\/|\/$/g, '')));
    const all = typed?.length ? typed.map((name) => project.pathOf(name)) : configured;
    if (!all.every((output) => isWithin(output, scope))) {
      throw new VioError('usage', 'An --output lies outside the --scope.', {
        hint: 'Paths start at the current folder.',
      });
    }
    const isGlob = (path: Path) => /[*?[{]/.test(path) && !project.isOnDisk(path);
    return new Outputs(
      all.filter((path) => !isGlob(path)),
      all.filter(isGlob).map(toText),
    );
  }

  get areDeclared(): boolean {
    return this.paths.length + this.patterns.length > 0;
  }

  /** The paths and the folders that the patterns start in. Undefined if nothing is declared. */
  get selection(): Selection | undefined {
    return this.areDeclared ? new Selection([...this.paths, ...this.globs.map(({ common }) => common)]) : undefined;
  }

  isInPaths(path: Path): boolean {
    return this.paths.some((output) => isWithin(path, output));
  }

  /** The outermost match of a pattern that the path lies in: `runs/7` for `runs/7/log` and `runs/*`. */
  matchOf(path: Path, globs = this.globs): Path | undefined {
    let match: Path | undefined;
    for (let at = path; at !== '' && globs.some((glob) => at !== glob.common && glob.includes(at)); at = parentOf(at)) {
      match = at;
    }
    return match;
  }

  /** The paths and patterns that none of these files lies in. */
  unused(files: readonly { path: Path }[]): string[] {
    return [
      ...this.paths.filter((output) => !files.some(({ path }) => isWithin(path, output))).map(toText),
      ...this.patterns.filter((_, at) => !files.some(({ path }) => this.matchOf(path, [this.globs[at]!]))),
    ];
  }

  /** The links that lead to the outputs. They are followed without `--follow`, but only for those outputs. */
  links({ root, follow }: Worktree): Path[] {
    const links = new Set<Path>();
    for (const output of this.selection?.paths ?? []) {
      for (let at = output; at !== ''; at = parentOf(at)) {
        if (!follow.has(at) && lstatIfThere(joinPaths(root, at))?.isSymbolicLink()) links.add(at);
      }
    }
    return [...links];
  }
}
