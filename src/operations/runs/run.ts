import { join } from 'node:path';
import { VioError } from '../../base/errors';
import { MiB } from '../../base/limits';
import { fromText, isWithin, type Path, toText } from '../../base/paths';
import { Selection } from '../../base/selection';
import { withTemporaryFolder } from '../../base/temporary';
import { recordedEnvironment } from '../../job/environment';
import { execute, type RunObserver } from '../../job/execute';
import { isOutside, keepInputs, linksTo, withoutSiblings } from '../../job/inputs';
import { Jobs } from '../../job/jobs';
import { prepareValues } from '../../job/values';
import { moveTo } from '../../project/position';
import type { Project } from '../../project/project';
import { following } from '../../project/worktree';
import { type Capture, capture, currentCoverage, scanFields } from '../../save/capture';
import type { CommitOptions } from '../../save/options';
import { commonFields } from '../../save/options';
import type { CommitResult } from '../../save/result';
import { describeSaved } from '../../save/result';
import { recordValueFiles } from '../../save/run-paths';
import { saveSnapshot } from '../../save/save';
import { byPathMap, totalSize } from '../../snapshot/entry';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Store } from '../../store/store';
import { type DiskEntry, look } from '../../worktree/disk-entry';
import { type Survey, survey } from '../../worktree/scan/survey';

export interface RunOptions extends Omit<CommitOptions, 'paths' | 'onto'> {
  command: string[];
  /** What this job writes, where several share the worktree. */
  outputs?: string[];
  /** Outputs of other jobs that are this one's inputs. */
  inputs?: string[];
}

/** Only for a rerun. */
export interface Repetition {
  store: Store;
  of: string;
  env: Record<string, string>;
}

const CONSOLE_NAME = 'console.log';
const MOST_REPEATED = 1024 * MiB;

export async function run(project: Project, options: RunOptions, observer: RunObserver, repetition?: Repetition) {
  project.requireRepository();
  const store = repetition?.store ?? (await project.stores.open('write'));
  const scope = options.scope === undefined ? '' : project.pathOf(options.scope);
  const outputs = (options.outputs ?? []).map((name) => project.pathOf(name));
  if (!outputs.every((output) => isWithin(output, scope))) {
    throw new VioError('usage', 'An --output lies outside the --scope.', {
      hint: 'Paths start at the current folder.',
    });
  }
  const jobs = new Jobs(project, options.command, outputs);
  jobs.begin();
  try {
    const captured = await capture(project, store, { ...options, scope });
    const wanted = project.select(options.inputs);
    const siblings = jobs.siblings().filter((path) => !wanted?.includes(path) && !wanted?.leadsInto(path));
    const own = withoutSiblings(captured, siblings);
    const links = linksTo(own.worktree, outputs);
    const before = {
      ...own,
      entries: own.entries.filter(({ path }) => !links.includes(path)),
      outwardLinks: own.outwardLinks.filter((path) => !links.includes(path)),
    };
    const job = { project, store, options, scope, outputs, before, repetition };
    return await withTemporaryFolder(project.scratchFolder, (scratch) =>
      runAndSave(job, observer, join(scratch, CONSOLE_NAME)),
    );
  } finally {
    jobs.end();
  }
}

interface Job {
  project: Project;
  store: Store;
  options: RunOptions;
  scope: Path;
  outputs: Path[];
  before: Capture;
  repetition: Repetition | undefined;
}

async function runAndSave(
  job: Job,
  observer: RunObserver,
  log: string,
): Promise<CommitResult & { record: SnapshotRecord }> {
  const { project, store, options, scope, outputs, before, repetition } = job;
  const { command } = options;
  const readValues = await prepareValues(job, repetition !== undefined);
  const inputs = await keepInputs(project, store, before, command, toText(scope));
  before.remember(inputs.files);

  // Python holds back what it prints to a pipe, and the output is to be live.
  const env = { PYTHONUNBUFFERED: '1', ...process.env, ...repetition?.env, PWD: project.folder };
  const outcome = await execute(command, { folder: project.folder, env, log }, observer).catch(async (error) => {
    await inputs.release();
    throw error;
  });

  const after = await surveyAfter(job);
  const seen = byPathMap(before.entries);
  const written = after.entries.filter((found) => found.type !== 'dir' && !isAsBefore(found, seen.get(found.path)));
  const values = await readValues(inputs.files, after.entries, written);
  const parent = repetition?.of ?? before.position?.id;
  // A store's first tarball is to have all the files, which is worth writing inputs of a modest size a second time.
  const isSelfContained = totalSize(inputs.entries) <= MOST_REPEATED && (await inputs.areAlone());
  const scanned = scanFields({ ...after, entries: [...before.entries, ...after.entries] }, before.position);
  const saved = await saveSnapshot(store, {
    full: options.full,
    canExclude: true,
    isSelfContained,
    code: inputs.code,
    files: after.entries,
    fromStore: outputs.length > 0 ? inputs.entries.filter(isOutside(outputs)) : [],
    attachments: {
      inputs: inputs.entries,
      outputs: written,
      console: [look(CONSOLE_NAME, fromText(log)) ?? []].flat(),
    },
    fields: {
      ...commonFields(project, options, scope),
      ...scanned,
      ...values,
      kind: 'run',
      parents: parent ? [parent] : [],
      ...(outputs.length > 0 && {
        coverage: { ...scanned.coverage, only: outputs },
        problems: [...before.unreadable, ...inputs.problems.filter(isOutside(outputs)), ...scanned.problems],
      }),
      worktree: project.repository.root,
      valueFiles: recordValueFiles(options),
      run: {
        command,
        ...outcome,
        folder: toText(project.pathOf('.')),
        env: recordedEnvironment(project.config, env),
        outputs: outputs.map(toText),
        rerunOf: repetition?.of,
      },
    },
  });
  await inputs.release({ wasRepeated: isSelfContained });
  after.remember(saved.files);
  moveTo(project, before.worktree, scope, { id: saved.id, coverage: currentCoverage(before) });
  const scan = outputs.length > 0 ? mergeScans(before, after) : after;
  return { ...describeSaved(project, store, scan, saved), record: saved.record };
}

async function surveyAfter({ project, scope, outputs, before }: Job) {
  const worktree = following(before.worktree, linksTo(before.worktree, outputs));
  const selection = outputs.length > 0 ? new Selection(outputs) : undefined;
  const after = await survey(project, worktree, {
    scope,
    selection,
    excluded: before.excluded,
    reference: async () => before.entries,
  });
  for (const output of outputs.filter((output) => !after.entries.some(({ path }) => isWithin(path, output)))) {
    project.context.warn(`The command wrote nothing to --output ${toText(output)}.`);
  }
  return after;
}

function mergeScans(before: Capture, after: Survey) {
  const both = <T extends { path: Path }>(a: readonly T[], b: readonly T[]) => [...byPathMap([...a, ...b]).values()];
  const outwardLinks = [...new Set([...before.outwardLinks, ...after.outwardLinks])];
  return {
    ...after,
    leftOut: both(before.leftOut, after.leftOut),
    outwardLinks,
  };
}

function isAsBefore(now: DiskEntry, then: DiskEntry | undefined): boolean {
  return then?.modified === now.modified && then.size === now.size && then.inode === now.inode;
}
