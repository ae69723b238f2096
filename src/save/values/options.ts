import { join, relative, resolve } from 'node:path';
import { isWithin, type Path, toText } from '../../base/paths';
import type { Project } from '../../project/project';
import type { SnapshotRecord } from '../../snapshot/record';

export interface ValueOptions {
  /** Further files to read, as paths or globs. */
  metrics?: string[];
  params?: string[];
}

export function recordValueFiles({ metrics, params }: ValueOptions, spell = (typed: string) => typed) {
  if (!metrics && !params) return undefined;
  return { metrics: metrics?.map((typed) => spell(typed)) ?? [], params: params?.map((typed) => spell(typed)) ?? [] };
}

/** A record's `--metrics` and `--params` start at its run's folder, or else at the top. This starts them at `folder`. */
export function valueFilesOf(project: Project, record: SnapshotRecord, folder: Path): ValueOptions {
  const { valueFiles, run, worktree } = record;
  if (!valueFiles) return {};
  const { root } = project.repository;
  const respell = (typed: string) => {
    const here = worktree && isWithin(typed, worktree) ? root + typed.slice(worktree.length) : typed;
    const path = project.pathOf(resolve(root, run?.folder ?? '', here));
    return relative(join(root, toText(folder)), join(root, toText(path))) || '.';
  };
  return { metrics: valueFiles.metrics.map(respell), params: valueFiles.params.map(respell) };
}
