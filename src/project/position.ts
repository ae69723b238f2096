import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { sha256 } from '../base/hash';
import { replaceFile } from '../base/local-files';
import type { Path } from '../base/paths';
import { decodeChecked, encodeChecked, is } from '../snapshot/checked-json';
import { ID } from '../snapshot/id';
import type { Project } from './project';
import type { Worktree } from './worktree';

/** Where a worktree stands in a line of snapshots. Losing this loses no content: the next snapshot has no parent. */
export interface Position {
  id: string;
  /** If present, the worktree was only ever given these paths of that snapshot. */
  only?: Path[];
  /** Paths of that snapshot which sync did not put on disk, because they are left out here. */
  withheld?: Path[];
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
    return decodeChecked<Position>(readFileSync(fileOf(worktree, line)!), SHAPE);
  } catch {
    return undefined;
  }
}

export function writePosition(worktree: Worktree, line: string, position: Position): void {
  const file = fileOf(worktree, line);
  if (file) replaceFile(file, [encodeChecked(position)]);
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
