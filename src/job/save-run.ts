import { MiB } from '../base/limits';
import { byPath, fromText, isWithin, toText } from '../base/paths';
import { PACKAGES_FILE } from '../history/packages';
import { scanFields } from '../save/capture';
import { type Contents, writeContent } from '../save/content';
import { commonFields } from '../save/options';
import { publishSnapshot, type Saved } from '../save/save';
import { recordValueFiles } from '../save/values/options';
import { savedContent } from '../save/values/saved-content';
import { without } from '../snapshot/coverage';
import { byPathMap, type Entry, totalSize } from '../snapshot/entry';
import { timeOf } from '../snapshot/id';
import type { Run } from '../snapshot/snapshot';
import { INDEX, SNAPSHOTS } from '../store/keys';
import type { Store } from '../store/store';
import { Session } from '../store/write/session';
import { type DiskEntry, look } from '../worktree/disk-entry';
import type { Changes, JobState } from './changes';
import { asStored, type Inputs, isAsBefore } from './inputs';
import { dropSnapshots } from './journal/outbox';
import { runValues } from './values';

/** A job whose command has ended, or was cut off. */
export interface EndedJob extends JobState {
  inputs: Inputs;
  changes: Changes;
  ending: Pick<Run, 'exitCode' | 'signal' | 'seconds' | 'cutOff'>;
}

/** A store's first tarball is to have all the files, which is worth writing inputs of up to this size a second time. */
const MOST_REPEATED = 1024 * MiB;

/**
 * Makes the run's snapshot. With `areInputsElsewhere`, `store` is the outbox and the inputs are in the run's own store:
 * the snapshot then lists them without holding them, and is whole once it has been sent there.
 */
export async function saveRun(store: Store, job: EndedJob, areInputsElsewhere = false): Promise<Saved> {
  const { project, plan, inputs, changes } = job;
  const isFirst =
    !plan.parent && inputs.id !== undefined && !areInputsElsewhere && totalSize(inputs.entries) <= MOST_REPEATED;
  const isSelfContained = isFirst && (await store.backend.list(SNAPSHOTS, INDEX)).length === 1;
  const contents = { ...contentsOf(job, areInputsElsewhere), isSelfContained };
  const isDeclared = plan.outputs.length + plan.outputPatterns.length > 0;
  const scanned = scanFields(
    { ...changes.after, entries: [...(job.before as DiskEntry[]), ...changes.after.entries] },
    { id: '', coverage: plan.coverage },
  );
  const coverage = without(
    isDeclared ? { ...scanned.coverage, only: changes.outputs } : scanned.coverage,
    changes.unfinished,
  );
  // A file that still changes after this job has ended is a neighbour's.
  const doubtful = byPathMap(changes.doubtful);

  const saved = await Session.run(store, async (session) => {
    const written = await writeContent(session, contents);
    const own = written.attachments.outputs ?? [];
    const values = await runValues(job, changes, { own, open: (entry) => savedContent(store, entry) });
    const problems = written.problems.filter(({ path }) => !doubtful.has(path));
    return publishSnapshot(
      session,
      { ...written, problems },
      {
        ...commonFields(project, plan.options, plan.scope),
        ...values,
        author: plan.author,
        host: plan.host,
        kind: 'run',
        parents: plan.parent ? [plan.parent] : [],
        coverage: without(coverage, written.problems),
        problems: [...plan.problems, ...scanned.problems],
        follow: scanned.follow,
        worktree: plan.root,
        valueFiles: recordValueFiles(plan.options),
        run: { ...runFields(job), ...job.ending },
      },
    );
  });
  if (!areInputsElsewhere && !job.ending.cutOff) await dropSnapshots(store, [inputs.id], isSelfContained);
  return saved;
}

export function runFields({ plan, changes }: Pick<EndedJob, 'plan' | 'changes'>) {
  return {
    command: plan.command,
    folder: toText(plan.folder),
    env: plan.env,
    started: timeOf(plan.id).toISOString(),
    system: plan.system,
    outputs: changes.outputs.map(toText),
    outputPatterns: plan.outputPatterns.length > 0 ? plan.outputPatterns : undefined,
    exclude: plan.options.exclude?.length ? plan.options.exclude : undefined,
    rerunOf: plan.rerunOf,
  };
}

function contentsOf({ plan, inputs, changes, journal }: EndedJob, areInputsElsewhere: boolean): Contents {
  const isDeclared = plan.outputs.length + plan.outputPatterns.length > 0;
  const unfinished = byPathMap(changes.unfinished);
  const atStart = byPathMap(areInputsElsewhere ? inputs.entries : []);
  const isHeld = (entry: DiskEntry) => entry.type === 'file' && isAsBefore(entry, atStart.get(entry.path));
  const held = new Set(areInputsElsewhere ? changes.files.filter(isHeld).map(({ path }) => path) : []);
  // Outside the declared outputs the worktree was not looked at again, so there the snapshot has the inputs.
  const isKept = ({ path }: Entry) =>
    held.has(path) || unfinished.has(path) || (isDeclared && !changes.outputs.some((output) => isWithin(path, output)));
  return {
    full: plan.options.full,
    canExclude: true,
    areStoredEntriesElsewhere: areInputsElsewhere,
    // A rerun refers to the original's code, which the outbox never has.
    isCommitElsewhere: plan.rerunOf !== undefined && plan.areInputsInOutbox,
    code: { ...inputs.code, changed: asStored(inputs.code.changed) },
    files: held.size > 0 ? changes.files.filter(({ path }) => !held.has(path)) : changes.files,
    fromStore: isDeclared || held.size + unfinished.size > 0 ? asStored(inputs.entries.filter(isKept)) : [],
    inputs,
    attachments: {
      outputs: changes.own,
      doubtful: [...changes.doubtful, ...changes.edited].sort(byPath),
      packages: [look(PACKAGES_FILE, fromText(`${journal.folder}/${PACKAGES_FILE}`)) ?? []].flat(),
      console: [look('console.log', fromText(journal.console)) ?? []].flat(),
    },
  };
}
