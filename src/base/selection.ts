import picomatch from 'picomatch';
import { below, isWithin, isWithinAny, type Path, parentOf, toText } from './paths';

/** The PATH arguments of a command. Naming a folder selects all that it holds. */
export class Selection {
  private readonly literals: Set<Path>;
  private readonly above = new Set<Path>();
  private readonly globs: { folder: Path; matches: (text: string) => boolean }[];

  /** As in git's pathspecs, `*` in a glob also matches `/`. */
  constructor(
    readonly paths: Path[],
    globs: { folder: Path; pattern: string }[] = [],
  ) {
    this.literals = new Set(paths);
    this.globs = globs.map(({ folder, pattern }) => ({
      folder,
      matches: picomatch(pattern, { dot: true, bash: true, nonegate: true, flags: 's' }),
    }));
    for (const path of paths) for (let at = parentOf(path); at !== ''; at = parentOf(at)) this.above.add(at);
  }

  includes(path: Path): boolean {
    if (isWithinAny(path, this.literals)) return true;
    return this.globs.some(({ folder, matches }) => {
      if (!isWithin(path, folder)) return false;
      for (let at = below(folder, path); at !== ''; at = parentOf(at)) if (matches(toText(at))) return true;
      return false;
    });
  }

  /** Whether something beneath this folder may be selected. */
  leadsInto(path: Path): boolean {
    return this.above.has(path) || this.globs.some(({ folder }) => isWithin(path, folder) || isWithin(folder, path));
  }

  get hasGlobs(): boolean {
    return this.globs.length > 0;
  }

  /** The deepest folder or file that all selected paths lie within. */
  get common(): Path {
    const all = [...this.paths, ...this.globs.map(({ folder }) => folder)];
    let common = all[0] ?? '';
    while (!all.every((path) => isWithin(path, common))) common = parentOf(common);
    return common;
  }
}
