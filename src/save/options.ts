import { type Path, toText } from '../base/paths';
import type { Project } from '../project/project';
import type { ValueOptions } from './values/options';

export interface CommitOptions extends ValueOptions {
  message?: string;
  meta?: Record<string, string>;
  /** Save only these paths or globs. */
  paths?: string[];
  /** Leave out these paths or globs. */
  exclude?: string[];
  /** Make the tarball self-contained. */
  full?: boolean;
  /** Links whose content to save. */
  follow?: string[];
  /** Refuse uncommitted changes to tracked files. */
  requireClean?: boolean;
  /** A folder with a history of its own. */
  scope?: string;
  branch?: string;
  /** A REF whose other files to carry forward. Needs `paths`. */
  onto?: string;
}

export function commonFields(project: Project, { message, meta, branch }: CommitOptions, scope: Path) {
  const texts = Object.entries(meta ?? {}).map(([key, value]) => [key, String(value)]);
  return {
    author: project.author,
    message: String(message ?? ''),
    meta: Object.fromEntries(texts),
    branch,
    scope: toText(scope),
  };
}
