import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sha256 } from '../base/hash';
import { replaceFile } from '../base/local-files';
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
}

/** A position as its file has it. */
interface PositionFile {
  id: string;
  only?: readonly Path[];
  /** The `except` of the coverage. */
  withheld?: readonly Path[];
}

const SHAPE = is.object({
  id: is.like(ID),
  only: is.optional(is.list(is.text)),
  withheld: is.optional(is.list(is.text)),
});

export const scopeLine = (scope: Path) => `scope ${scope}`;
export const syncLine = (branch: string, scope: Path) => `sync ${branch} ${scope}`;

export function readPosition(worktree: Worktree, line: string): Position | undefined {
  try {
    const { id, only, withheld } = decodeChecked<PositionFile>(readFileSync(fileOf(worktree, line)!), SHAPE);
    return { id, coverage: { only, except: withheld } };
  } catch {
    return undefined;
  }
}

export function writePosition(worktree: Worktree, line: string, { id, coverage }: Position): void {
  const file = fileOf(worktree, line);
  const content: PositionFile = { id, only: coverage.only, withheld: coverage.except };
  if (file) replaceFile(file, [encodeChecked(content)]);
}

/** The snapshot is safe by now, so a git folder that cannot be written is only worth a warning. */
export function moveTo(project: Project, worktree: Worktree, scope: Path, position: Position): void {
  try {
    writePosition(worktree, scopeLine(scope), position);
  } catch (error) {
    project.context.warn(`Could not note the current snapshot in git's folder: ${(error as Error).message}`);
  }
}

function fileOf({ stateFolder }: Worktree, line: string): string | undefined {
  return stateFolder && join(stateFolder, 'current', sha256(line).slice(0, 16));
}
