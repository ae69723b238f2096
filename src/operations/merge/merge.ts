import { VioError } from '../../base/errors';
import { fromText, toText } from '../../base/paths';
import { Refs } from '../../history/refs';
import { type MergeSettings, parseChoices, withMerger } from '../../merge/settings';
import { applySide, planSide, readSide, type Side } from '../../merge/side';
import { moveTo } from '../../project/position';
import type { Project } from '../../project/project';
import { capture, scanFields } from '../../save/capture';
import { commonFields } from '../../save/options';
import type { Draft } from '../../save/save';
import { saveSnapshot } from '../../save/save';
import { saveWithValues } from '../../save/save-with-values';
import { coverageOf, EVERYTHING, without } from '../../snapshot/coverage';
import { diffEntries } from '../../snapshot/diff';
import { briefId } from '../../snapshot/id';
import type { Snapshot } from '../../snapshot/snapshot';
import type { Store } from '../../store/store';
import type { PlannedChange } from '../../worktree/restore/describe';
import { asText, describePlan } from '../../worktree/restore/describe';

export interface MergeOptions extends MergeSettings {
  message?: string;
  meta?: Record<string, string>;
  branch?: string;
  scope?: string;
  dryRun?: boolean;
}

export interface MergeResult {
  /** Absent after a conflict or a dry run, and if there was nothing to merge. */
  snapshot?: Snapshot;
  /** The id under which the worktree was saved first, if it had changed. */
  saved?: string;
  changes: PlannedChange[];
  /** If there are any, no file was changed. */
  conflicts: { path: string; reason: string }[];
}

export async function merge(project: Project, ref: string, options: MergeOptions = {}): Promise<MergeResult> {
  project.requireRepository();
  parseChoices(project, options);
  const refs = await Refs.open(project, { scope: options.scope });
  const { store } = refs;
  const theirs = await refs.record(ref);
  const scope = fromText(theirs.scope);
  if (options.scope !== undefined && project.pathOf(options.scope) !== scope) {
    throw new VioError(
      'usage',
      `${briefId(theirs.id)} is not of the scope ${options.scope}, and a merge takes a whole snapshot.`,
      {
        hint: 'Drop --scope, or take that folder as it is with `vio checkout REF -- PATH`.',
      },
    );
  }
  const side = await readSide(project, store, { scope, follow: options.follow });
  const current = side.position ? [side.position.id] : [];
  const needsSaving = side.hasChanged && !options.dryRun;
  const saved = needsSaving ? await saveBefore(project, store, side, theirs.id, theirs.scope) : undefined;

  return withMerger(project, refs, options, async (merger, local) => {
    if (merger.history.ancestors(current).has(theirs.id)) return { saved, changes: [], conflicts: [] };
    const merged = await merger.merge(current, side.tree, theirs.id, side.isUnknown);
    if (merged.conflicts.length > 0) return { saved, changes: [], conflicts: asText(merged.conflicts) };
    const plan = await planSide(project, side, merged.entries, merged.ours);
    if (plan.skipped.length > 0) {
      throw new VioError('conflict', 'The merge cannot write these, so no file was changed:', {
        details: plan.skipped.map(({ path, reason }) => `${toText(path)}: ${reason}`),
        hint: 'Move away what is in their place.',
      });
    }
    const changes = describePlan(plan);
    if (options.dryRun) return { changes, conflicts: [] };

    const { failed } = await applySide(project, store, side, plan, local);
    if (failed.length > 0) {
      throw new VioError('failed', 'The merge was not saved, because these could not be written:', {
        details: failed.map(({ path, reason }) => `${toText(path)}: ${reason}`),
        hint: 'The other files are merged. Run the same merge again.',
      });
    }
    const now = await capture(project, store, { scope, follow: options.follow });
    const added = diffEntries(side.entries, now.entries).flatMap(({ after }) => after?.path ?? []);
    const given = side.position?.coverage.only;
    const only = given && [...given, ...added];
    const theirsOnly = coverageOf(theirs).only;
    const scanned = scanFields(now);
    const { message = `Merge ${briefId(theirs.id)}`, meta, branch } = options;
    const draft: Draft = {
      code: now.code,
      files: now.entries,
      fromStore: plan.uncovered,
      fields: {
        ...commonFields(project, { message, meta, branch }, scope),
        ...scanned,
        kind: 'merge',
        coverage: { ...scanned.coverage, only: only && theirsOnly && [...only, ...theirsOnly] },
        parents: [...(saved ? [saved] : current), theirs.id],
      },
    };
    const { record, files } = await saveWithValues(project, store, draft, { scope, worktree: now.worktree });
    now.remember(files);
    const coverage = only ? { only } : without(EVERYTHING, plan.uncovered);
    moveTo(project, now.worktree, scope, { id: record.id, coverage });
    return { snapshot: (await refs.records.notes()).apply(record), saved, changes, conflicts: [] };
  });
}

async function saveBefore(project: Project, store: Store, side: Side, theirs: string, scope: string): Promise<string> {
  const { record } = await saveSnapshot(store, {
    code: side.code,
    files: side.entries,
    fromStore: side.uncovered,
    isStrict: true,
    fields: {
      kind: 'safety',
      author: project.author,
      message: `Before the merge of ${briefId(theirs)}`,
      parents: side.position ? [side.position.id] : [],
      ...scanFields(side, side.position),
      scope,
    },
  });
  return record.id;
}
