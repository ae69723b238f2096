import { existsSync } from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { VioError } from '../base/errors';
import { tryGit } from '../git/run';
import type { Project } from './project';

/** The absolute path for `-o FILE`, unless git tracks a file there. */
export async function outputFile(project: Project, name: string): Promise<string> {
  const path = resolve(project.folder, name);
  const args = ['ls-files', '--error-unmatch', '--', `:(literal)${basename(path)}`];
  if (!project.hasRepository || !existsSync(path) || (await tryGit(dirname(path), args)).status !== 0) return path;
  throw new VioError('conflict', `git tracks ${name}, and vio never writes over a tracked file.`, {
    hint: 'Choose another name.',
  });
}
