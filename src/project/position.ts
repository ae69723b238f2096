import { mkdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { sha256 } from '../base/hash';
import { namesIn, replaceFile } from '../base/local-files';
import type { Path } from '../base/paths';
import { decodeChecked, encodeChecked, is } from '../snapshot/checked-json';
import type { Coverage } from '../snapshot/coverage';
import { ID } from '../snapshot/id';
import type { Project } from './project';
import type { Worktree } from './worktree';

/** Where a worktree stands in a line of snapshots. Losing this loses no content: the next snapshot has no parent. */
export interface Position {
  id: string;
  /** Which paths of that snapshot the worktree was given. */
  coverage: Coverage;
  /** Whether it was written in another worktree, and came here with a copy of git's folder. Absent if unknown. */
  isCopied?: boolean;
}

/** A position as its file has it. */
interface PositionFile {
  id: string;
  only?: readonly Path[];
  /** The `except` of the coverage. */
  withheld?: readonly Path[];
  /** Of the folder that the file was written in. It stays when a worktree is moved, and changes when it is copied. */
  inode?: number;
}

const SHAPE = is.object({
  id: is.like(ID),
  only: is.optional(is.list(is.text)),
  withheld: is.optional(is.list(is.text)),
  inode: is.optional(is.number),
});

export const scopeLine = (scope: Path) => `scope ${scope}`;
export const syncLine = (branch: string, scope: Path) => `sync ${branch} ${scope}`;
/** The paths that were checked out from one snapshot while there was no current one. Only `status` looks at these. */
export const restoredLine = (id: string) => `restored ${id}`;

export function readPosition(worktree: Worktree, line: string): Position | undefined {
  const file = fileOf(worktree, line);
  return file === undefined ? undefined : readFile(file);
}

export function writePosition(worktree: Worktree, line: string, { id, coverage }: Position): void {
  const file = fileOf(worktree, line);
  if (!file) return;
  mkdirSync(dirname(file), { recursive: true });
  const content: PositionFile = { id, only: coverage.only, withheld: coverage.except, inode: folderInode(file) };
  replaceFile(file, [encodeChecked(content)]);
}

/** The positions in other lines that were written after the one in this line, the oldest first. */
export function laterPositions(worktree: Worktree, line: string) {
  const own = fileOf(worktree, line);
  if (!own) return [];
  const timeOf = (file: string) => statSync(file, { throwIfNoEntry: false })?.mtimeMs ?? 0;
  const since = timeOf(own);
  const files = namesIn(dirname(own)).map((name) => join(dirname(own), name));
  const later = files.map((file) => ({ file, time: timeOf(file) })).filter(({ time }) => time > since);
  return later
    .sort((a, b) => a.time - b.time)
    .flatMap(({ file }) => {
      const position = readFile(file);
      return position ? { ...position, isOfLine: (other: string) => fileOf(worktree, other) === file } : [];
    });
}

/** Makes a snapshot the scope's current one. */
export function moveTo(project: Project, worktree: Worktree, scope: Path, position: Position): void {
  writeOrWarn(project, worktree, scopeLine(scope), position);
}

/** After a checkout of some paths, so that `status` does not call them added. They make no snapshot the current one. */
export function noteRestored(project: Project, worktree: Worktree, scope: Path, id: string, paths: Path[]): void {
  if (readPosition(worktree, scopeLine(scope))) return;
  const earlier = readPosition(worktree, restoredLine(id))?.coverage.only ?? [];
  writeOrWarn(project, worktree, restoredLine(id), { id, coverage: { only: [...new Set([...earlier, ...paths])] } });
}

/** The work itself is done by now, so a git folder that cannot be written is only worth a warning. */
function writeOrWarn(project: Project, worktree: Worktree, line: string, position: Position): void {
  try {
    writePosition(worktree, line, position);
  } catch (error) {
    project.context.warn(`Could not note the current snapshot in git's folder: ${(error as Error).message}`);
  }
}

function readFile(file: string): Position | undefined {
  try {
    const { id, only, withheld, inode } = decodeChecked<PositionFile>(readFileSync(file), SHAPE);
    const isCopied = inode === undefined ? undefined : inode !== folderInode(file);
    return { id, coverage: { only, except: withheld }, isCopied };
  } catch {
    return undefined;
  }
}

function folderInode(file: string): number {
  return statSync(dirname(file)).ino;
}

function fileOf({ stateFolder }: Worktree, line: string): string | undefined {
  return stateFolder && join(stateFolder, 'current', sha256(line).slice(0, 16));
}
