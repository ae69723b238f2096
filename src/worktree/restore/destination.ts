import { existsSync, realpathSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import { VioError } from '../../base/errors';
import { lstatIfThere } from '../../base/local-files';
import { fromText, isWithin } from '../../base/paths';
import { findRepository } from '../../git/repository';
import { Tracked } from '../../git/tracked';
import type { Project } from '../../project/project';
import { plainWorktree, type Worktree } from '../../project/worktree';
import { MARKER } from '../../store/keys';

/** The project's worktree, or the folder that `--to` names. */
export async function destinationOf(
  project: Project,
  { to, follow = [] }: { to?: string; follow?: string[] },
): Promise<Worktree> {
  const folder = to === undefined ? undefined : resolve(project.folder, to);
  if (!folder || (project.hasRepository && existsSync(folder) && realpathSync(folder) === project.repository.root)) {
    return project.worktree(await project.readTracked(), follow);
  }
  const stats = existsSync(folder) ? lstatIfThere(fromText(`${folder}/.`)) : undefined;
  if (existsSync(folder) && !stats) throw new VioError('failed', `${to} is not a folder.`, { hint: 'Name a folder.' });
  checkDestination(project, folder);
  // The folder may lie in this repository or another, and tracked files are safe there too.
  const isInRepository = stats && !((await findRepository(folder).catch((error) => error)) instanceof VioError);
  return plainWorktree(folder, isInRepository ? await Tracked.read(folder) : new Tracked(), follow.map(fromText));
}

/** A scan from there would take a store's objects, git's own files or tracked ones for untracked files. */
function checkDestination(project: Project, folder: string): void {
  let existing = folder;
  while (!existsSync(existing)) existing = dirname(existing);
  const real = realpathSync(existing);
  const refuse = (problem: string) =>
    new VioError('failed', `${folder} ${problem}.`, { hint: 'Restore into another folder.' });
  if (existing === folder && project.hasRepository && isWithin(project.repository.root, real.replace(/\/$/, '')))
    throw refuse('holds this repository');
  for (let at = real; at !== dirname(at); at = dirname(at)) {
    if (basename(at) === '.git') throw refuse('lies in .git');
    if (existsSync(join(at, MARKER))) throw refuse('lies in a vio store');
  }
}
