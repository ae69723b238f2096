import { toText } from '../../base/paths';
import { attachmentOf, chooseEntries, narrowed, type PartOptions } from '../../history/browse';
import { Refs } from '../../history/refs';
import type { Project } from '../../project/project';

export interface LsOptions extends PartOptions {
  /** List only these paths or globs. */
  paths?: string[];
  /** Which history `latest` means. */
  scope?: string;
}

export interface ListedFile {
  /** From the top of the worktree. */
  path: string;
  type: 'file' | 'dir' | 'symlink';
  size: number;
  /** Permission bits. */
  mode: number;
  /** Unix milliseconds. */
  mtime: number;
  /** Of a symlink. */
  target?: string;
}

export async function ls(project: Project, ref: string, options: LsOptions = {}): Promise<ListedFile[]> {
  const refs = await Refs.open(project, { scope: options.scope });
  const record = await refs.record(ref);
  const names = narrowed(project, record, options);
  const { entries } = await chooseEntries(project, refs.store, record, names, attachmentOf(options));
  return entries.map(({ path, type, size, mode, mtime, target }) => ({
    path: toText(path),
    type,
    size,
    mode,
    mtime,
    target: type === 'symlink' ? toText(target) : undefined,
  }));
}
