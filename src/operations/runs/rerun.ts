import { VioError } from '../../base/errors';
import { fromText } from '../../base/paths';
import { withTemporaryFolder } from '../../base/temporary';
import type { Tolerance } from '../../compare/content';
import { readSavedSetup } from '../../history/packages';
import type { Refs } from '../../history/refs';
import { type Difference, differences } from '../../job/differences';
import type { RunObserver } from '../../job/execute';
import { Outputs } from '../../job/outputs';
import { setStage } from '../../job/rerun/stage';
import { setupWarnings } from '../../job/rerun/warnings';
import type { Project } from '../../project/project';
import type { CommitResult } from '../../save/result';
import { valueFilesOf } from '../../save/values/options';
import { briefId } from '../../snapshot/id';
import type { Run } from '../../snapshot/snapshot';
import { run } from './run';

export interface RerunOptions extends Tolerance {
  message?: string;
  meta?: Record<string, string>;
  check?: boolean;
  /** Places outside the worktree, or links to them, that the rerun may use as they are. */
  share?: string[];
  /** Called before the command starts. `env` has the recorded variables that are set again. */
  announce(command: string[], env: Record<string, string>): void;
}

export interface RerunResult extends CommitResult {
  original: Run;
  /** With `check`, the outputs that came out otherwise. Undefined if the rerun waits for its store. */
  differences?: Difference[];
}

export async function rerun(project: Project, refs: Refs, ref: string, options: RerunOptions, observer: RunObserver) {
  const { store } = refs;
  const record = await refs.record(ref);
  const original = record.run;
  if (!original?.command.length) {
    throw new VioError('failed', `${briefId(record.id)} was not made by \`vio run\`, so it has no command.`, {
      hint: '`vio log --where kind=run` lists those that were.',
    });
  }
  project.requireRepository();
  const { meta, message } = (await refs.records.notes()).apply(record);

  return withTemporaryFolder(project.scratchFolder, async (scratch): Promise<RerunResult> => {
    const stage = await setStage(project, store, record, scratch, options.share ?? []);
    const { command, env, code, pathOf } = stage;
    const elsewhere = project.elsewhere(stage.root, pathOf(original.folder));
    for (const warning of setupWarnings(await readSavedSetup(store, record), stage, elsewhere.folder)) {
      project.context.warn(warning);
    }
    options.announce(command, Object.fromEntries(Object.entries(env).filter(([name]) => name in original.env)));

    const settings = {
      ...valueFilesOf(project, record, fromText(original.folder)),
      command,
      outputs: declaredOutputs(original).map(pathOf),
      exclude: stage.exclude,
      scope: pathOf(record.scope),
      branch: record.branch,
      message: options.message ?? `Rerun of ${briefId(record.id)}${message && `: ${message}`}`,
      meta: { ...meta, ...options.meta },
    };
    const repetition = { home: project, of: record.id, env, code };
    const { record: repeated, ...result } = await run(elsewhere, settings, observer, repetition);
    const canCheck = options.check && result.store === store.address;
    return {
      ...result,
      original,
      differences: canCheck ? await differences(store, record, repeated, options) : undefined,
    };
  });
}

/** The `--output` arguments as they were given: the globs, and not the matches that the original made. */
function declaredOutputs({ outputs, outputPatterns = [] }: Run): string[] {
  const globs = new Outputs([], outputPatterns);
  return [...outputs.filter((path) => !globs.matchOf(fromText(path))), ...outputPatterns];
}
