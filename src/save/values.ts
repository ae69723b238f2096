import { contentOf } from '../base/content';
import { MiB } from '../base/limits';
import { namesIn } from '../base/local-files';
import { below, fromText, isWithin, joinPaths, type Path, parentOf, toText } from '../base/paths';
import { Selection } from '../base/selection';
import type { Project } from '../project/project';
import type { Worktree } from '../project/worktree';
import type { Snapshot } from '../snapshot/snapshot';
import { readValues, roleOf } from '../values/values';
import { type DiskEntry, diskContent, look } from '../worktree/disk-entry';

export type Values = Pick<Snapshot, 'metrics' | 'params'>;

export interface ValueOptions {
  /** Further files to read, as paths or globs. */
  metrics?: string[];
  params?: string[];
}

const MOST_FROZEN = 200;

/** Chooses the files that hold metrics and parameters, and reads them for a record. No file can make it fail. */
export class ValueFiles {
  private readonly metrics: Selection[];
  private readonly params: Selection[];
  private readonly frozen = new Map<DiskEntry, Buffer>();

  /** Keys are relative to the first of `folders` that holds the file. */
  constructor(
    private readonly project: Project,
    private readonly options: ValueOptions,
    private readonly folders: Path[],
  ) {
    this.metrics = this.named('metrics');
    this.params = this.named('params');
  }

  roleOf(path: Path): keyof Values | undefined {
    if (this.metrics.length > 0 && this.isNamed(this.metrics, path)) return 'metrics';
    return this.params.length > 0 && this.isNamed(this.params, path) ? 'params' : roleOf(path);
  }

  /** Parameters are often tracked. Those that count lie right in one of `folders`, or are named outright. */
  tracked({ root, tracked }: Worktree, folders: Path[]): DiskEntry[] {
    const nearby = new Set([...folders, ...this.params.flatMap(({ common }) => [common, parentOf(common)])]);
    return [...nearby]
      .flatMap((folder) => namesIn(toText(joinPaths(root, folder))).map((name) => joinPaths(folder, fromText(name))))
      .filter((path) => tracked.hasFile(path) && this.roleOf(path) === 'params')
      .filter((path) => folders.includes(parentOf(path)) || this.isNamed(this.params, path))
      .flatMap((path) => look(path, joinPaths(root, path)) ?? []);
  }

  /** Keeps the parameter files among these as they are now, whatever happens to them later. Returns those. */
  async freeze(files: readonly DiskEntry[]): Promise<DiskEntry[]> {
    const settings = files.filter(({ path, size }) => size > 0 && this.roleOf(path) === 'params');
    const nearestTheTop = settings.toSorted((a, b) => a.path.split('/').length - b.path.split('/').length);
    for (const found of nearestTheTop.filter(({ size }) => size <= MiB).slice(0, MOST_FROZEN)) {
      const bytes = await diskContent(found)
        .read(0, found.size)
        .catch(() => undefined);
      if (bytes) this.frozen.set(found, bytes);
    }
    return settings;
  }

  read(files: readonly DiskEntry[]): Promise<Values> {
    this.warnOfAbsent(files);
    const chosen: Parameters<typeof readValues>[0] = [];
    for (const found of files) {
      const role = found.size > 0 && this.roleOf(found.path);
      if (!role) continue;
      const name = toText(this.nameOf(found.path));
      const bytes = this.frozen.get(found);
      chosen.push({ role, content: bytes ? contentOf(name, bytes) : diskContent(found, name) });
    }
    return readValues(chosen, this.project.context.warn);
  }

  private warnOfAbsent(files: readonly DiskEntry[]): void {
    const { project, options } = this;
    for (const role of ['metrics', 'params'] as const) {
      const typed = (options[role] ?? []).map((name) => project.pathOf(name));
      for (const path of [...typed, ...project.config.list(`commit.${role}`).map(fromText)]) {
        if (/[*?[{]/.test(path) || project.isOnDisk(path) || files.some((found) => this.nameOf(found.path) === path))
          continue;
        project.context.warn(`There is no file "${toText(path)}" to read ${role} from.`);
      }
    }
  }

  private nameOf(path: Path): Path {
    return below(this.folders.find((folder) => folder !== path && isWithin(path, folder)) ?? '', path);
  }

  private isNamed(selections: Selection[], path: Path): boolean {
    return selections.some((selection) => selection.includes(path) || selection.includes(this.nameOf(path)));
  }

  private named(role: keyof Values): Selection[] {
    const configured = this.project.config.list(`commit.${role}`).map((pattern) => {
      const start = pattern.lastIndexOf('/', pattern.search(/[*?[{]|$/)) + 1;
      const folder = fromText(pattern.slice(0, Math.max(0, start - 1)));
      return new Selection([], [{ folder, pattern: pattern.slice(start) }]);
    });
    return [...(this.options[role] ?? []).map((name) => this.project.select([name])!), ...configured];
  }
}
