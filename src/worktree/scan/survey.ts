import { isWithin, type Path } from '../../base/paths';
import { Selection } from '../../base/selection';
import { gitFlag } from '../../git/repository';
import type { Project } from '../../project/project';
import type { Worktree } from '../../project/worktree';
import type { Entry } from '../../snapshot/entry';
import { expectWalk, expectWork } from '../../threads/pool';
import { correctQuirks } from './quirks';
import { type Scan, scan } from './scan';
import { StatCache } from './stat-cache';
import type { Known } from './stat-rows';

/** A scan in which untouched files have their hashes. */
export interface Survey extends Scan {
  worktree: Worktree;
  /** Updates the stat cache with the hashes found since, and with the files that vio wrote. */
  remember(written?: Known[]): void;
}

export interface SurveyOptions {
  scope?: Path;
  /** Within the scope. */
  selection?: Selection;
  /** What was last saved or restored here. Asked for only on a disk that loses modes or changes names. */
  reference?(): Promise<readonly Entry[]>;
}

export async function survey(project: Project, worktree: Worktree, options: SurveyOptions = {}): Promise<Survey> {
  const { scope = '', reference } = options;
  const cache = new StatCache(worktree, scope);
  const selection = options.selection ?? (scope ? new Selection([scope]) : undefined);
  // Threads take a while to start. Without a cache, all that the walk finds will have to be read.
  const { size } = cache;
  if (!options.selection) expectWalk(size);
  const onGrowth = size > 0 ? undefined : (entries: number) => expectWork(0, entries);
  const found = await scan(worktree, project.context, { selection, onGrowth });
  if (scope) found.entries = found.entries.filter(({ path }) => isWithin(path, scope) || isWithin(scope, path));

  const dropsModes = !gitFlag(project.gitConfig, 'core.filemode', true);
  const decomposesNames =
    gitFlag(project.gitConfig, 'core.precomposeunicode', false) &&
    found.entries.some(({ path }) => /[\x80-\xff]/.test(path));
  if (reference && (dropsModes || decomposesNames)) {
    correctQuirks(found.entries, await reference(), { dropsModes, decomposesNames });
  }
  cache.fill(found.entries);

  const remember = (written?: Known[]) => {
    if (!worktree.stateFolder) return;
    const isCovered = options.selection && ((path: Path) => options.selection!.includes(path));
    if (!written?.length) return cache.save(found.entries, isCovered);
    const replaced = new Set(found.entries.length > 0 ? written.map(({ path }) => path) : []);
    cache.save(
      found.entries.filter(({ path }) => !replaced.has(path)),
      isCovered,
      written,
    );
  };
  return { ...found, worktree, remember };
}
