import { isWithin, type Path } from '../../base/paths';
import { Selection } from '../../base/selection';
import { gitFlag } from '../../git/repository';
import type { Project } from '../../project/project';
import type { Worktree } from '../../project/worktree';
import { type Entry, positionFinder } from '../../snapshot/entry';
import { expectWalk, expectWork } from '../../threads/pool';
import { stillCleaned } from '../cleaned';
import type { DiskEntry } from '../disk-entry';
import { correctQuirks, hasAsciiPath } from './quirks';
import { type Scan, scan } from './scan';
import { StatCache } from './stat-cache';
import type { StatRow } from './stat-rows';

/** A scan in which untouched files have their hashes. */
export interface Survey extends Scan {
  readonly worktree: Worktree;
  /** The files and folders in the scope that are absent because `clean` removed them. They do not count as deleted. */
  readonly cleaned: ReadonlySet<Path>;
  /**
   * Updates the stat cache. `hashed` is the survey's entries with the hashes found since, and `written` the files that
   * vio has restored since. Both are in path order.
   */
  remember(hashed: readonly DiskEntry[], written?: Iterable<StatRow>): void;
  /**
   * Puts an entry that has got its hash in the place of the scanned one in `entries`, which can then be freed. Without
   * this, saving a million new files holds each entry twice. It is not for callers who know entries by identity.
   */
  learnHash(hashed: DiskEntry): void;
}

export interface SurveyOptions {
  scope?: Path;
  /** Within the scope. */
  selection?: Selection;
  excluded?: Selection;
  /** What was last saved or restored here. Asked for only on a disk that loses modes or changes names. */
  reference?(): Promise<readonly Entry[]>;
}

export async function survey(project: Project, worktree: Worktree, options: SurveyOptions = {}): Promise<Survey> {
  const { scope = '', selection, excluded } = options;
  const isScanned = (path: Path) => (selection?.includes(path) ?? true) && !excluded?.includes(path);
  const cache = new StatCache(worktree, scope, selection || excluded ? isScanned : undefined);
  // Threads take a while to start. Without a cache, all that the walk finds will have to be read.
  const { size } = cache;
  if (!selection) expectWalk(size);
  const scanned = await scan(worktree, project.context, {
    selection: selection ?? (scope ? new Selection([scope]) : undefined),
    excluded,
    onGrowth: size > 0 ? undefined : (entries) => expectWork(0, entries),
  });
  const isInScope = ({ path }: Entry) => isWithin(path, scope) || isWithin(scope, path);
  const inScope = scope ? scanned.entries.filter(isInScope) : scanned.entries;
  const entries = cache.withHashes(await withoutQuirks(project, inScope, options));
  const cleaned = new Set([...stillCleaned(worktree, entries)].filter((path) => isWithin(path, scope)));
  return { ...scanned, entries, cleaned, worktree, remember: cache.save.bind(cache), learnHash: replacerIn(entries) };
}

function replacerIn(entries: DiskEntry[]): (entry: DiskEntry) => void {
  const positionOf = positionFinder(entries);
  return (entry) => {
    const position = positionOf(entry.path);
    if (position >= 0) entries[position] = entry;
  };
}

async function withoutQuirks({ gitConfig }: Project, entries: DiskEntry[], { reference }: SurveyOptions) {
  const dropsModes = !gitFlag(gitConfig, 'core.filemode', true);
  const decomposesNames = gitFlag(gitConfig, 'core.precomposeunicode', false) && !entries.every(hasAsciiPath);
  if (!reference || !(dropsModes || decomposesNames)) return entries;
  return correctQuirks(entries, await reference(), { dropsModes, decomposesNames });
}
