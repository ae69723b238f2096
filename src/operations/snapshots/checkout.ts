import { VioError } from '../../base/errors';
import { lstatIfThere } from '../../base/local-files';
import { fromText, isWithin, joinPaths, type Path, toText } from '../../base/paths';
import { discard } from '../../base/temporary';
import { count, shellQuote } from '../../base/text';
import { resolveCommit } from '../../git/repository';
import { type CheckoutGoal, type CheckoutSource, withCheckoutGoal } from '../../history/checkout-goal';
import { isAtCommit, Refs } from '../../history/refs';
import { moveTo, noteRestored } from '../../project/position';
import type { Project } from '../../project/project';
import type { Worktree } from '../../project/worktree';
import { findUnsaved, saveDisplaced } from '../../save/unsaved';
import { coverageOf, without } from '../../snapshot/coverage';
import { countFiles, type Entry, totalSize, withUpdates } from '../../snapshot/entry';
import { briefId } from '../../snapshot/id';
import type { SnapshotRecord } from '../../snapshot/record';
import type { Snapshot } from '../../snapshot/snapshot';
import { expectWalk } from '../../threads/pool';
import { type DiskEntry, withHash } from '../../worktree/disk-entry';
import { applyPlan } from '../../worktree/restore/apply';
import type { PlannedChange } from '../../worktree/restore/describe';
import { asText, describePlan } from '../../worktree/restore/describe';
import { displacedBy, makePlan } from '../../worktree/restore/plan';
import { NO_SYMLINKS } from '../../worktree/restore/staging';
import { survey } from '../../worktree/scan/survey';

export interface CheckoutOptions extends CheckoutSource {
  /** Also remove the untracked files that the snapshot lacks. */
  clean?: boolean;
  /** Save what would be lost in a snapshot, and go on. */
  force?: boolean;
  dryRun?: boolean;
}

export interface CheckoutResult {
  snapshot: Snapshot;
  /** With `dryRun`, what would be done. */
  plan?: PlannedChange[];
  /** Of the snapshot's files that were asked for. */
  files: number;
  bytes: number;
  written: number;
  removed: number;
  /** Untracked files that the snapshot lacks, and that are still there. */
  others: number;
  /** The id of the snapshot that `force` made. */
  saved?: string;
  /** Left alone on purpose, such as a file that git now tracks. */
  skipped: { path: string; reason: string }[];
  /** Could not be restored. */
  failed: { path: string; reason: string }[];
}

export async function checkout(project: Project, ref: string, options: CheckoutOptions = {}): Promise<CheckoutResult> {
  const store = await project.stores.open('read');
  // The indexes are listed while the records are.
  const [refs] = await Promise.all([Refs.open(project, { store, scope: options.scope }), store.catalog()]);
  const record = await refs.record(ref);
  // The threads start while the list of files is read.
  if (!options.paths?.length) expectWalk(record.files);
  return withCheckoutGoal(project, store, record, options, (goal) => restore(project, refs, record, goal, options));
}

async function restore(
  project: Project,
  refs: Refs,
  record: SnapshotRecord,
  goal: CheckoutGoal,
  options: CheckoutOptions,
) {
  const { store, records } = refs;
  const { entries: wanted, selection, worktree, local } = goal;
  // The code is that of the whole worktree.
  const scope = options.code ? '' : fromText(record.scope);
  checkLinks(worktree, record, wanted);

  const now = await survey(project, worktree, { scope, selection, reference: async () => wanted });
  const paths = new Set(now.entries.length > 0 ? wanted.map(({ path }) => path) : []);
  const extra = now.entries.filter(
    ({ path }) => !paths.has(path) && (selection?.includes(path) ?? isWithin(path, scope)),
  );
  const unwanted = options.clean ? extra.filter(({ path }) => !worktree.follow.has(path)) : [];
  const plan = await makePlan(worktree, { wanted, unwanted, seen: now.entries }, project.context);
  const unsaved = await findUnsaved(store, plan);
  if (unsaved.length > 0 && !options.force) {
    // If the stat cache is wrong about one of these, the commit that the hint asks for would not save it.
    const forgotten = unsaved.map((file) => withHash(file, ''));
    now.remember(withUpdates(now.entries, forgotten));
    throw wouldLose(unsaved, options);
  }

  const gone = new Set(displacedBy(plan).map(({ path }) => path));
  const result: CheckoutResult = {
    snapshot: (await records.notes()).apply(record),
    files: countFiles(wanted),
    bytes: totalSize(wanted),
    written: 0,
    removed: 0,
    others: countFiles(extra.filter(({ path }) => !gone.has(path))),
    skipped: asText(plan.skipped),
    failed: [],
  };
  const head = project.hasRepository ? await resolveCommit(project.repository.root, 'HEAD') : undefined;
  if (head && !options.to && !isAtCommit(record.id, head)) {
    const commit = record.commit.slice(0, 7);
    project.context.warn(
      `This snapshot was made at commit ${commit}, but HEAD is ${head.slice(0, 7)}. For its code: git checkout ${commit}`,
    );
  }
  if (options.dryRun) return { ...result, plan: describePlan(plan) };

  const occasion = {
    commit: head ?? record.commit,
    scope: record.scope,
    name: `the checkout of ${briefId(record.id)}`,
  };
  if (unsaved.length > 0) result.saved = await saveDisplaced(project, store, plan, occasion);
  for (const source of now.abandoned) discard(source);
  const { written, removed, failed, statRows } = await applyPlan(store, worktree, plan, local);
  now.remember(withUpdates(now.entries, plan.hashed), statRows);
  // A run's inputs or outputs are not its snapshot, so the worktree's current snapshot stays what it was.
  const isComplete = !options.inputs && !options.outputs && failed.every(({ reason }) => reason === NO_SYMLINKS);
  if (isComplete && selection) {
    const matched = selection.hasGlobs ? wanted.filter(({ type }) => type !== 'dir').map(({ path }) => path) : [];
    noteRestored(project, worktree, scope, record.id, [...selection.paths, ...matched]);
  } else if (isComplete) {
    moveTo(project, worktree, scope, { id: record.id, coverage: without({ only: coverageOf(record).only }, failed) });
  }
  return { ...result, written, removed, failed: asText(failed) };
}

/** Without this, the link would be replaced by a folder, and the data would land on the wrong disk. */
function checkLinks(worktree: Worktree, { follow = [] }: SnapshotRecord, wanted: Entry[]): void {
  const isWanted = (link: Path) => wanted.some(({ path }) => isWithin(path, link));
  for (const link of follow.map(fromText).filter((link) => !worktree.follow.has(link) && isWanted(link))) {
    if (!lstatIfThere(joinPaths(worktree.root, link))?.isSymbolicLink()) continue;
    throw new VioError('conflict', `${toText(link)} is a link here, and the snapshot holds what was behind it.`, {
      hint: `Nothing was changed. To restore through the link, add --follow ${shellQuote(toText(link))}`,
    });
  }
}

function wouldLose(unsaved: DiskEntry[], { to }: CheckoutOptions): VioError {
  return new VioError('conflict', `This would lose ${count(unsaved.length, 'file')} whose content is in no snapshot:`, {
    details: unsaved.map(({ path }) => toText(path)),
    hint: `Nothing was changed. ${to ? 'Choose another folder' : 'Run `vio commit` first'}, or add --force to save them in a snapshot and go on.`,
  });
}
