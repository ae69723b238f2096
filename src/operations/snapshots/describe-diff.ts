import { toText } from '../../base/paths';
import type { ContentDiff } from '../../compare/content';
import { type DescribedChange, describeChanges } from '../../history/changes';
import type { Project } from '../../project/project';
import type { Change } from '../../snapshot/diff';
import type { DiffOptions as CompareOptions, Comparison } from './diff';

export interface DiffOptions extends CompareOptions {
  /** With `false`, the result says which files differ, and not how. */
  content?: boolean;
  /** Compare by lines, whatever the format. */
  text?: boolean;
}

export interface FileDiff {
  path: string;
  status: Change['status'];
  /** The earlier path, where a file has moved, or lies in another run's folder. */
  from?: string;
  beforeSize?: number;
  afterSize?: number;
  content?: ContentDiff;
}

export interface Diff extends Omit<Comparison, 'store' | 'changes'> {
  files: FileDiff[];
}

/** Lets the CLI print a diff while it is made. */
export interface DiffObserver {
  started?(comparison: Comparison): Promise<void>;
  /** Takes each file's content, which then stays out of the result. Returns whether to go on. */
  take?(change: DescribedChange): Promise<boolean>;
  /** The store is still open. */
  ended?(changes: Change[], comparison: Comparison, project: Project): Promise<void>;
}

/** Compares the content of the files that differ, and turns the comparison into plain data. */
export async function describeDiff(
  project: Project,
  comparison: Comparison,
  { rtol = 0, atol = 0, text, content: wantsContent = true }: DiffOptions,
  observer: DiffObserver = {},
): Promise<Diff> {
  const { store, changes, ...summary } = comparison;
  await observer.started?.(comparison);
  // With a tolerance, only the content tells whether a file differs.
  const needsContent = wantsContent || rtol + atol > 0;
  const described = needsContent
    ? describeChanges(store, changes, { rtol, atol, text })
    : changes.map((change) => ({ ...change, content: undefined }));

  const differing: DescribedChange[] = [];
  for await (const change of described) {
    differing.push(wantsContent && !observer.take ? change : { ...change, content: undefined });
    if (observer.take && !(await observer.take(change))) break;
  }
  await observer.ended?.(differing, comparison, project);
  return { files: differing.map(fileDiffOf), ...summary };
}

function fileDiffOf({ path, status, before, after, content }: DescribedChange): FileDiff {
  const from = before && before.path !== path ? toText(before.path) : undefined;
  return { path: toText(path), status, from, beforeSize: before?.size, afterSize: after?.size, content };
}
