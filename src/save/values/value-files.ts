import type { Content } from '../../base/content';
import { sha256 } from '../../base/hash';
import { namesIn } from '../../base/local-files';
import { below, fromText, isWithin, joinPaths, type Path, parentOf, toText } from '../../base/paths';
import { Selection } from '../../base/selection';
import type { Project } from '../../project/project';
import type { Worktree } from '../../project/worktree';
import { type Entry, entryFinder, haveSameContent, isChunked } from '../../snapshot/entry';
import { type FileKind, hasMainName, kindOf, mayHaveTellingName, mayHoldSettings } from '../../values/names';
import type { Role } from '../../values/reading';
import type { ValueFile } from '../../values/value-file';
import { type DiskEntry, look } from '../../worktree/disk-entry';
import type { ValueOptions } from './options';

/** With more new files than this in one folder, none is read just to see whether it holds results. */
const CROWD = 40;

/** Chooses the files that may hold metrics and parameters, by their names and by `--metrics` and `--params`. */
export class ValueFiles {
  private readonly chosen: { role: Role; pattern: string; selection: Selection }[];

  /** A pattern may count from any of `folders`. `settings` are the files that the command line names. */
  constructor(
    private readonly project: Project,
    options: ValueOptions,
    private readonly folders: Path[],
    private readonly settings: Path[] = [],
  ) {
    this.chosen = (['metrics', 'params'] as const).flatMap((role) => [
      ...(options[role] ?? []).map((pattern) => ({ role, pattern, selection: project.select([pattern])! })),
      ...project.config.list(`commit.${role}`).map((pattern) => ({ role, pattern, selection: selectionOf(pattern) })),
    ]);
  }

  /** Parameters are often tracked. Those that count lie right in one of `folders`, or are named outright. */
  tracked({ root, tracked }: Worktree, folders: Path[]): DiskEntry[] {
    const named = this.chosen.flatMap(({ role, selection }) => (role === 'params' ? selection.common : []));
    const nearby = new Set([...folders, ...named, ...[...named, ...this.settings].map(parentOf)]);
    return [...nearby]
      .flatMap((folder) => namesIn(toText(joinPaths(root, folder))).map((name) => joinPaths(folder, fromText(name))))
      .filter((path) => tracked.hasFile(path) && this.kindOf(path)?.role === 'params')
      .filter((path) => folders.includes(parentOf(path)) || this.chosenRole(path) || this.settings.includes(path))
      .flatMap((path) => look(path, joinPaths(root, path)) ?? []);
  }

  /** The value files among those that are new or were written again. `earlierAt` gives a file's earlier version. */
  async fromWritten(
    written: readonly Entry[],
    earlierAt: (path: Path) => Entry | undefined,
    open: (entry: Entry) => Content,
  ): Promise<ValueFile[]> {
    const crowded = crowdedFolders(written);
    const files: ValueFile[] = [];
    for (const entry of written) {
      if (entry.size === 0) continue;
      const kind = crowded.has(parentOf(entry.path)) ? this.kindByName(entry.path) : this.kindOf(entry.path);
      if (!kind) continue;
      const before = earlierAt(entry.path);
      const change = !before ? 'added' : haveSameContent(before, entry) ? 'touched' : 'modified';
      const content = open(entry);
      files.push({ ...kind, content, change, mtime: entry.mtime, appendedAt: await appendedAt(before, content) });
    }
    return files;
  }

  /**
   * The value files among those that stayed as they were: settings, and what earlier runs left. A run that was still
   * going at the last commit has its settings in that commit's `runFolder`. `except` is in path order.
   */
  fromUnchanged(
    entries: readonly Entry[],
    open: (entry: Entry) => Content,
    { only, runFolder, except = [] }: { only?: Role; runFolder?: Path; except?: readonly Entry[] } = {},
  ): ValueFile[] {
    if (except === entries) return [];
    const current = this.project.pathOf('.');
    const excepted = entryFinder(except);
    const isWorthALook = (path: Path) =>
      hasMainName(path) ||
      this.chosen.length > 0 ||
      this.settings.includes(path) ||
      (runFolder && mayHoldSettings(path) && isWithin(path, runFolder)) ||
      !path.includes('/', current.length + 1);
    const candidates = entries.filter(({ path, size }) => size > 0 && isWorthALook(path) && !excepted(path));
    return candidates.flatMap((entry) => {
      const kind = this.kindOf(entry.path);
      if (!kind || (kind.trust !== 'named' && kind.role !== 'params') || (only ?? kind.role) !== kind.role) return [];
      return { ...kind, content: open(entry), change: 'none', mtime: entry.mtime };
    });
  }

  /** Says which of the user's patterns match none of the files. */
  warnOfUnmatched(files: readonly ValueFile[]): void {
    for (const { role, pattern, selection } of this.chosen) {
      if (files.some(({ content }) => this.matches(selection, fromText(content.path)))) continue;
      if (selection.paths.some((path) => this.project.isOnDisk(path))) continue;
      const problem = selection.hasGlobs ? `No file matches "${pattern}"` : `There is no file "${pattern}"`;
      this.project.context.warn(`${problem} to read ${role} from. Check the name in --${role} or .vio.ini.`);
    }
  }

  private kindOf(path: Path): (FileKind & Pick<ValueFile, 'isChosen' | 'isArgument'>) | undefined {
    const role = this.chosenRole(path);
    const isArgument = this.settings.includes(path);
    if (role) return { role, trust: 'named', isChosen: true, isArgument };
    const kind = kindOf(path);
    return isArgument && kind?.trust !== 'named'
      ? { role: 'params', trust: 'usual', isArgument }
      : kind && { ...kind, isArgument };
  }

  /** Like `kindOf`, but without the files that would be read on a guess. Most files get only a quick look. */
  private kindByName(path: Path) {
    const isCandidate = mayHaveTellingName(path) || this.chosen.length > 0 || this.settings.includes(path);
    const kind = isCandidate ? this.kindOf(path) : undefined;
    return kind?.trust === 'named' || kind?.trust === 'usual' ? kind : undefined;
  }

  private chosenRole(path: Path): Role | undefined {
    return this.chosen.find(({ selection }) => this.matches(selection, path))?.role;
  }

  private matches(selection: Selection, path: Path): boolean {
    const folder = this.folders.find((start) => start !== path && isWithin(path, start));
    return selection.includes(path) || (folder !== undefined && selection.includes(below(folder, path)));
  }
}

function crowdedFolders(entries: readonly Entry[]): Set<Path> {
  const counts = new Map<Path, number>();
  for (const { path, size } of entries) {
    if (size === 0) continue;
    const folder = parentOf(path);
    counts.set(folder, (counts.get(folder) ?? 0) + 1);
  }
  return new Set([...counts.keys()].filter((folder) => counts.get(folder)! > CROWD));
}

/** A pattern of `.vio.ini`, which counts from the top of the worktree. */
export function selectionOf(pattern: string): Selection {
  const plain = pattern.replace(/^\.\//, '').replace(/\/$/, '');
  const wildcard = plain.search(/[*?[{]/);
  if (wildcard < 0) return new Selection([fromText(plain)]);
  const start = plain.lastIndexOf('/', wildcard) + 1;
  return new Selection([], [{ folder: fromText(plain.slice(0, Math.max(0, start - 1))), pattern: plain.slice(start) }]);
}

/** The earlier size, if the file only grew by whole lines. The hash of a small file is that of its bytes. */
async function appendedAt(before: Entry | undefined, content: Content): Promise<number | undefined> {
  if (!before?.size || before.size >= content.size || isChunked(before)) return undefined;
  const start = await content.read(0, before.size).catch(() => undefined);
  return start?.includes('\n', -2) && sha256(start) === before.hash ? before.size : undefined;
}
