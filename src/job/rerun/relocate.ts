import { existsSync, realpathSync } from 'node:fs';
import { homedir } from 'node:os';
import { isAbsolute, join } from 'node:path';
import { below, isWithin } from '../../base/paths';
import { isEnvironment } from '../system/find-environment';

/** Where an absolute path can start: not within a word or another path, but after a short flag such as `-I`, or in a URL. */
const PATH_START =
  /(?:(?<![\w./~}-])|(?<=(?:^|\s)-[A-Za-z])|(?<=:\/+))(?:\/(?=[^\s/*)])|(?:~|\$HOME|\$\{HOME\})(?=\/))/g;
/** Where the name of a folder can end. */
const NAME_END = /[^\w.-]|$/g;
const HOME = /^(~|\$HOME|\$\{HOME\})/;
const LONGEST_PATH = 4096;
/** A folder's name may have spaces and the like, so the search goes on for this many ends past the last that exists. */
const MOST_MISSES = 8;

/** These say where vio and the user are, and not where the project's files are. */
const FIXED_VARIABLES = /^(HOME|PWD|OLDPWD|VIO_.*|_)$/;

/** Changes absolute paths that lead into the user's worktree, also through links, so that they lead into the scratch clone. */
export class Relocator {
  /** `worktree` is the user's own, and `former` the one in which the original ran, perhaps on another machine. */
  constructor(
    private readonly worktree: string,
    private readonly former: string,
    private readonly scratch: string,
  ) {}

  /** Paths may stand anywhere in it, as in `--out=PATH`, `PATH:PATH` or the script of `sh -c`. */
  text(text: string): string {
    let result = '';
    let done = 0;
    for (const { index: start } of text.matchAll(PATH_START)) {
      const found = start >= done ? this.findWorktree(text.slice(start, start + LONGEST_PATH)) : undefined;
      if (!found) continue;
      const end = start + found.length;
      const inside = join(found.inside, /^[^\s:;,'"]*/.exec(text.slice(end))![0]);
      result +=
        text.slice(done, start) + join(this.isInEnvironment(inside) ? this.worktree : this.scratch, found.inside);
      done = end;
    }
    return result + text.slice(done);
  }

  /** Those of the variables that change. */
  variables(env: NodeJS.ProcessEnv): Record<string, string> {
    const changed: Record<string, string> = {};
    for (const [name, value = ''] of Object.entries(env)) {
      const relocated = FIXED_VARIABLES.test(name) ? value : this.text(value);
      if (relocated !== value) changed[name] = relocated;
    }
    return changed;
  }

  /** The shortest start of `text` that names the worktree or a place in it. */
  private findWorktree(text: string): { length: number; inside: string } | undefined {
    const roots = [this.former, this.worktree].filter((root) => isAbsolute(root) && root !== '/');
    // A rerun's worktree lay inside the user's, so the former one is tried first.
    const literal = roots.find((root) => text.startsWith(root) && !/[\w.-]/.test(text[root.length] ?? ''));
    if (literal) return { length: literal.length, inside: '' };
    let misses = 0;
    for (const { index: length } of text.matchAll(NAME_END)) {
      const path = text.slice(0, length).replace(HOME, homedir);
      if (!isAbsolute(path)) continue;
      const real = existsSync(path) ? realpathSync(path) : undefined;
      misses = real ? 0 : misses + 1;
      if (misses > MOST_MISSES || (!real && text[length] === '/')) return undefined;
      const root = real && roots.find((one) => isWithin(real, one));
      if (root) return { length, inside: below(root, real) };
    }
    return undefined;
  }

  /** No snapshot has an environment, so a path into one stays in the user's worktree. */
  private isInEnvironment(inside: string): boolean {
    const names = inside.split('/').filter(Boolean);
    return names.some((name, position) => {
      const folder = join(this.worktree, ...names.slice(0, position + 1));
      return name === 'node_modules' || isEnvironment(folder);
    });
  }
}
