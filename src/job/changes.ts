import { fstatSync } from 'node:fs';
import { byPath, fromText, isWithin, joinPaths, type Path, parentOf, toText } from '../base/paths';
import { readCodeState } from '../git/tracked';
import type { Project } from '../project/project';
import { following, type Worktree } from '../project/worktree';
import { byPathMap, type Entry, entryFinder } from '../snapshot/entry';
import { kindOf } from '../values/names';
import { homeOf } from '../values/run-folder';
import { type DiskEntry, look } from '../worktree/disk-entry';
import { type Survey, survey } from '../worktree/scan/survey';
import { isAsBefore } from './inputs';
import type { Journal } from './journal/journal';
import type { RunPlan } from './journal/state';
import { Outputs } from './outputs';
import type { Neighbourhood } from './ownership/neighbourhood';
import { frozenSettings, SettingsAuthors } from './settings';

/** What happened to the worktree while a command ran. */
export interface Changes {
  after: Survey;
  /** The files on disk that the snapshot is to hold, in path order. */
  files: readonly DiskEntry[];
  /** Those of them that this job wrote. */
  own: DiskEntry[];
  /** Those that this job or one beside it wrote. */
  doubtful: DiskEntry[];
  /** Parameter files that the user edited for the next run. */
  edited: DiskEntry[];
  /** Files that a job which still runs is writing. They are left to its snapshot. */
  unfinished: DiskEntry[];
  /** Those of `own` that git tracks. */
  tracked: DiskEntry[];
  /** The declared outputs, with the matches that the job made in place of each pattern. */
  outputs: Path[];
}

export interface JobState {
  project: Project;
  plan: RunPlan;
  journal: Journal;
  neighbourhood: Neighbourhood;
  worktree: Worktree;
  /** The untracked files at the start, in path order. */
  before: readonly Entry[];
}

/** If a tracked file of these kinds changes during a run, the user is at work on the next one. */
const SOURCE_FILE =
  /\.(py[ix]?|ipynb|[cm]?[jt]sx?|(ba|z)?sh|sbatch|slurm|r|rmd|jl|m|pl|rb|lua|c|cc|cpp|cu|h|hpp|rs|go|java|scala|kt|f\d*|md|rst|tex|ya?ml|toml|ini|cfg|conf|lock)$|(^|\/)[^./]*$|(^|\/)\.[^/]*$/i;

export async function findChanges(job: JobState): Promise<Changes> {
  const { project, plan, neighbourhood, before } = job;
  const outputs = new Outputs(plan.outputs, plan.outputPatterns);
  const worktree = following(job.worktree, outputs.links(job.worktree));
  const { scope } = plan;
  const excluded = project.select(plan.options.exclude);
  const [after, trackedWritten] = await Promise.all([
    survey(project, worktree, { scope, excluded, selection: outputs.selection, reference: async () => before }),
    writtenTrackedFiles(job, outputs),
  ]);

  const earlierAt = entryFinder(before);
  const isDeclared = ({ path }: Entry) => !outputs.areDeclared || outputs.isInPaths(path) || outputs.matchOf(path);
  const written = after.entries.filter((entry) => entry.type !== 'dir' && !isAsBefore(entry, earlierAt(entry.path)));
  const ownership = neighbourhood.ownership(
    [...written.filter(isDeclared), ...trackedWritten],
    (path) => !earlierAt(path),
  );
  const edited = editedSettings(job, ownership.own, outputs);
  const own = ownership.own.filter((entry) => !edited.includes(entry) && !isOwnOutput(entry)).sort(byPath);
  const isTracked = new Set(trackedWritten);
  const tracked = own.filter((entry) => isTracked.has(entry));
  const doubtful = ownership.doubtful.filter((entry) => !isTracked.has(entry));

  const made = new Set([...own, ...doubtful].flatMap(({ path }) => outputs.matchOf(path) ?? []));
  const declared = [...outputs.paths, ...made];
  const omitted = new Set([...ownership.unfinished, ...ownership.later]);
  const isKept = (entry: DiskEntry) =>
    !omitted.has(entry) &&
    (!outputs.areDeclared || declared.some((one) => isWithin(entry.path, one) || isWithin(one, entry.path)));
  const kept = omitted.size > 0 || outputs.areDeclared ? after.entries.filter(isKept) : after.entries;
  const files = tracked.length > 0 ? [...kept, ...foldersOf(tracked, kept, worktree), ...tracked].sort(byPath) : kept;
  const ownMatches = outputs.patterns.length > 0 ? new Set(own.map(({ path }) => outputs.matchOf(path))) : made;
  return {
    ...{ after, files, own, doubtful, edited, tracked, unfinished: [...omitted] },
    outputs: declared.filter((path) => !made.has(path) || ownMatches.has(path) || ownMatches.size === 0),
  };
}

/** The results among the tracked files that changed since the start. One that was written anew but the same counts too. */
async function writtenTrackedFiles(
  { plan, worktree, neighbourhood }: JobState,
  outputs: Outputs,
): Promise<DiskEntry[]> {
  const isResult = (path: Path) =>
    isWithin(path, plan.scope) &&
    (outputs.areDeclared
      ? outputs.isInPaths(path) || outputs.matchOf(path)
      : !SOURCE_FILE.test(path) || isMetrics(path));
  const candidates = worktree.tracked.paths.filter(isResult);
  if (candidates.length === 0) return [];
  const { commit, changed } = await readCodeState(plan.root, Promise.resolve(worktree.tracked));
  // After a commit or a checkout, git itself may have written any file.
  const rewritten = commit === plan.code.commit ? candidates.filter(isMetrics) : [];
  return [...new Set([...changed.filter(isResult), ...rewritten])]
    .flatMap((path) => look(path, joinPaths(worktree.root, path)) ?? [])
    .filter((entry) => entry.type === 'file' && entry.changed >= neighbourhood.began);
}

function isMetrics(path: Path): boolean {
  const kind = kindOf(path);
  return kind?.role === 'metrics' && kind.trust !== 'shape';
}

function foldersOf(files: Entry[], known: readonly Entry[], { root }: Worktree): DiskEntry[] {
  const missing = new Set<Path>();
  for (const { path } of files) for (let at = parentOf(path); at !== ''; at = parentOf(at)) missing.add(at);
  for (const { path } of known) missing.delete(path);
  return [...missing].flatMap((path) => look(path, joinPaths(root, path)) ?? []);
}

/** The parameter files that were there at the start, changed since, and are not ones that the command writes. */
function editedSettings(
  { project, plan, journal, before }: JobState,
  written: DiskEntry[],
  outputs: Outputs,
): DiskEntry[] {
  if (plan.rerunOf) return [];
  const writtenByPath = byPathMap(written);
  const settings = frozenSettings(journal);
  const replacedResults =
    settings.length > 0 ? before.filter(({ path }) => writtenByPath.has(path) && isMetrics(path)) : [];
  const resultFolders = new Set(written.filter(({ path }) => isMetrics(path)).map(({ path }) => homeOf(path)));
  const authors = new SettingsAuthors(project);
  const edited = settings.flatMap((file) => {
    const path = fromText(file.content.path);
    const isAmongResults = resultFolders.has(homeOf(path)) && ![plan.scope, plan.folder].includes(homeOf(path));
    const isCommands = outputs.areDeclared || isAmongResults || authors.isCommands(file, replacedResults);
    return isCommands ? [] : (writtenByPath.get(path) ?? []);
  });
  const { outcome } = journal.progress;
  if (outcome) {
    const made = written.filter((entry) => kindOf(entry.path)?.role === 'params' && !edited.includes(entry));
    const leftAlone = outcome.exitCode === 0 ? settings.map(({ content }) => content.path) : [];
    const users = [...leftAlone, ...edited.map(({ path }) => toText(path))];
    authors.learn(
      made.map(({ path }) => toText(path)),
      users,
      (path) => project.isOnDisk(fromText(path)),
    );
  }
  return edited;
}

/** With `vio run ... > train.log`, vio writes that file, and the command does not. */
function isOwnOutput({ inode, size }: DiskEntry): boolean {
  return [1, 2].some((descriptor) => {
    const stats = fstatSync(descriptor);
    return stats.isFile() && stats.ino === inode && stats.size >= size;
  });
}
