import { existsSync, realpathSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import type { Context } from '../base/context';
import { VioError } from '../base/errors';
import { lstatIfThere } from '../base/local-files';
import { fromText, type Path, toText } from '../base/paths';
import { Selection } from '../base/selection';
import { findRepository, type GitConfig, gitFlag, type Repository, readGitConfig } from '../git/repository';
import { Tracked } from '../git/tracked';
import { CONFIG_FILE, Config, readOriginalStore } from './config';
import { Stores } from './stores';
import { following, type Worktree } from './worktree';

export interface ProjectOptions extends Partial<Context> {
  /** Where relative paths start. The default is the process's folder. */
  folder?: string;
  /** A store's address or a remote's name, in place of the configured one. */
  store?: string;
}

/** Where a command runs: its folder, the repository if there is one, the settings, and the stores that they name. */
export class Project {
  readonly stores: Stores;

  private constructor(
    readonly folder: string,
    private readonly repositoryOrError: Repository | VioError,
    readonly gitConfig: GitConfig,
    readonly config: Config,
    readonly context: Context,
    store: string | undefined,
  ) {
    this.stores = new Stores(this, store);
  }

  static async open({ folder = '.', store, signal, progress, warn = () => {} }: ProjectOptions): Promise<Project> {
    if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) {
      throw new VioError('failed', `There is no folder ${folder}.`, { hint: 'Check the path.' });
    }
    const real = realpathSync(folder);
    const [repositoryOrError, gitConfig] = await Promise.all([findRepository(real), readGitConfig(real)]).catch(
      (error: VioError) => [error, new Map()] as const,
    );
    const config = repositoryOrError instanceof VioError ? new Config() : Config.read(repositoryOrError.root, warn);
    return new Project(real, repositoryOrError, gitConfig, config, { signal, progress, warn }, store);
  }

  /** Opens a project for the length of one call. */
  static async with<T>(options: ProjectOptions, use: (project: Project) => Promise<T>): Promise<T> {
    const project = await Project.open(options);
    try {
      return await use(project);
    } finally {
      await project.stores.close();
    }
  }

  /** The same settings in another worktree, such as the scratch one of a rerun. */
  elsewhere(root: string, folder: string): Project {
    const gitFolder = join(root, '.git');
    return new Project(
      folder,
      { root, gitFolder, commonFolder: gitFolder },
      this.gitConfig,
      this.config,
      this.context,
      undefined,
    );
  }

  /** The same project, as seen from another of its folders. */
  inFolder(folder: string, context = this.context): Project {
    return new Project(folder, this.repositoryOrError, this.gitConfig, this.config, context, undefined);
  }

  withoutWarnings(): Project {
    return this.inFolder(this.folder, { ...this.context, warn: () => {} });
  }

  get hasRepository(): boolean {
    return !(this.repositoryOrError instanceof VioError);
  }

  /** Throws where there is none. */
  get repository(): Repository {
    if (this.repositoryOrError instanceof VioError) throw this.repositoryOrError;
    return this.repositoryOrError;
  }

  requireRepository(): void {
    if (this.repositoryOrError instanceof VioError) throw this.repositoryOrError;
  }

  /** For large temporary files, which /tmp on a cluster has no room for. */
  get scratchFolder(): string | undefined {
    return this.hasRepository ? join(this.repository.gitFolder, 'vio', 'scratch') : undefined;
  }

  get author(): string {
    const name = process.env.GIT_AUTHOR_NAME ?? this.gitConfig.get('user.name') ?? process.env.USER ?? 'unknown';
    const email = process.env.GIT_AUTHOR_EMAIL ?? this.gitConfig.get('user.email');
    return email ? `${name} <${email}>` : name;
  }

  /** The store of the original vio, if its config file is here. */
  get originalStore(): string | undefined {
    const path = this.hasRepository ? readOriginalStore(this.repository.root) : undefined;
    const store = path && resolve(this.repository.root, path);
    return store && existsSync(store) ? realpathSync(store) : store;
  }

  /** A path as typed, from the top of the worktree. Without a repository, the current folder stands for the top. */
  pathOf(typed: string): Path {
    const root = this.hasRepository ? this.repository.root : this.folder;
    const inside = (absolute: string) => {
      const path = relative(root, absolute);
      return path === '..' || path.startsWith('../') ? undefined : path;
    };
    const absolute = resolve(this.folder, typed);
    // The shell's idea of the worktree's path may go through a link.
    const path = inside(absolute) ?? inside(throughLinks(absolute, root));
    if (path !== undefined) return fromText(path);
    throw new VioError('usage', `${typed} is outside the worktree ${root}.`, {
      hint: 'Name a path inside it. For a folder elsewhere, link to it and use --follow.',
    });
  }

  isOnDisk(path: Path): boolean {
    return this.hasRepository && lstatIfThere(`${fromText(this.repository.root)}/${path}`) !== undefined;
  }

  /** A name that `exists` is literal, and any other may be a glob. Undefined for no names. */
  select(names: readonly string[] = [], exists = (path: Path) => this.isOnDisk(path)): Selection | undefined {
    if (names.length === 0) return undefined;
    const isGlob = (name: string) => /[*?[{]/.test(name) && !exists(this.pathOf(name));
    const globs = names.filter(isGlob).map((name) => {
      const start = name.lastIndexOf('/', name.search(/[*?[{]/)) + 1;
      return { folder: this.pathOf(name.slice(0, start)), pattern: name.slice(start).replace(/\/$/, '') };
    });
    return new Selection(
      names.filter((name) => !isGlob(name)).map((name) => this.pathOf(name)),
      globs,
    );
  }

  readTracked(within: Path = ''): Promise<Tracked> {
    const folds = ['core.ignorecase', 'core.precomposeunicode'].some((key) => gitFlag(this.gitConfig, key, false));
    return Tracked.read(this.repository.root, { within: folds ? '' : within, folds });
  }

  worktree(tracked: Tracked, follow: readonly string[] = []): Worktree {
    const { root, gitFolder } = this.repository;
    const configured = this.config.list('commit.follow').map((link) => fromText(relative(root, resolve(root, link))));
    // Together, a tracked link and a tracked config would let a stranger's repository read or write anywhere.
    const isForeign = (link: Path) => tracked.hasFile(CONFIG_FILE) && tracked.hasFile(link);
    const named = follow.map((link) => this.pathOf(link));
    for (const link of configured.filter((link) => isForeign(link) && !named.includes(link))) {
      this.context.warn(
        `Not following ${toText(link)}, since git tracks both it and ${CONFIG_FILE}. Pass --follow for it.`,
      );
    }
    const original = this.originalStore;
    const plain = {
      root: fromText(root),
      tracked,
      follow: new Set<Path>(),
      oldStores: original ? [fromText(original)] : [],
      stateFolder: join(gitFolder, 'vio'),
    };
    return following(plain, [...configured.filter((link) => !isForeign(link)), ...named]);
  }
}

/** Resolves links in the leading folders, until the root is reached. */
function throughLinks(absolute: string, root: string): string {
  const names = absolute.split('/');
  for (let length = 2; length <= names.length; length++) {
    const folder = names.slice(0, length).join('/');
    if (existsSync(folder) && realpathSync(folder) === root) return join(root, ...names.slice(length));
  }
  return absolute;
}
