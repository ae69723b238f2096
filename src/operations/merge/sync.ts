import { VioError } from '../../base/errors';
import { isWithinAny, nameOf, type Path, toText } from '../../base/paths';
import { mergeOthers } from '../../merge/others';
import { type MergeSettings, parseChoices, withMerger } from '../../merge/settings';
import { applySide, planSide, readSide, type Side } from '../../merge/side';
import { noteElsewhere } from '../../project/elsewhere';
import { syncLine, writePosition } from '../../project/position';
import type { Project } from '../../project/project';
import { scanFields } from '../../save/capture';
import { saveSnapshot } from '../../save/save';
import { type Entry, overlay } from '../../snapshot/entry';
import { replaceSubtrees, subtree } from '../../snapshot/merge';
import type { Lineage } from '../../snapshot/notes';
import { Records } from '../../store/records';
import type { Store } from '../../store/store';
import { transfer } from '../../store/transfer';
import type { PlannedChange } from '../../worktree/restore/describe';
import { asText, describePlan } from '../../worktree/restore/describe';
import { IGNORE_FILE } from '../../worktree/scan/left-out';

export interface SyncOptions extends MergeSettings {
  branch?: string;
  scope?: string;
  dryRun?: boolean;
  /** Go on though the worktree has become empty. */
  force?: boolean;
}

export interface SyncResult {
  store: string;
  /** The ids of the snapshots that this sync made. */
  saved: string[];
  /** Whether the worktree had changes of its own to pass on. */
  hasLocalChanges: boolean;
  /** To the worktree. */
  changes: PlannedChange[];
  /** Left alone on both sides. */
  conflicts: { path: string; reason: string }[];
  /** Could not be written this time. */
  failed: { path: string; reason: string }[];
  unreadable: { path: string; reason: string }[];
}

/** One worktree's syncing with one store. `once` may be called again and again. */
export class Sync {
  private readonly branch: string;
  private readonly scope: Path;

  private constructor(
    private readonly project: Project,
    private readonly options: SyncOptions,
    private readonly own: Store,
    /** Where the worktrees meet. It may be `own`. */
    private readonly hub: Store,
    private readonly onPushed: (ids: string[]) => void,
  ) {
    this.branch = options.branch ?? project.config.get('sync.branch') ?? 'sync';
    this.scope = options.scope === undefined ? '' : project.pathOf(options.scope);
  }

  /** Without `name`, the hub is the project's store, or the remote `origin` if that store is this clone's alone. */
  static async open(project: Project, name: string | undefined, options: SyncOptions): Promise<Sync> {
    project.requireRepository();
    parseChoices(project, options);
    const { stores } = project;
    const fallback = stores.isInGitFolder(stores.own()) ? stores.defaultRemote() : undefined;
    const address = (name ?? fallback) === undefined ? stores.own() : stores.resolve((name ?? fallback)!);
    const own = await stores.open(options.dryRun ? 'read' : 'write');
    if (stores.isOwn(address)) return new Sync(project, options, own, own, () => {});
    const hub = options.dryRun ? await stores.connect(address) : await project.stores.openTarget(address);
    return new Sync(project, options, own, hub, (ids) => noteElsewhere(project, address, ids));
  }

  async once(): Promise<SyncResult> {
    const { project, options, own, hub } = this;
    await hub.backend.flush();
    if (!options.dryRun) await this.copy(hub, own);
    // A dry run copies nothing, and so reads the others' snapshots where they are.
    const store = options.dryRun ? hub : own;
    const records = await Records.open(store);
    const side = await this.readSide(store, records);
    if (!options.force) refuseIfEmptied(side);
    const result: SyncResult = {
      store: hub.address,
      saved: [],
      hasLocalChanges: side.hasChanged,
      changes: [],
      conflicts: [],
      failed: [],
      unreadable: asText(side.unreadable),
    };
    const last = side.position ? [side.position.id] : [];
    if (side.hasChanged && !options.dryRun) result.saved.push(await this.save(side, side.uncovered, { parents: last }));

    await withMerger(project, { store, records }, { ...options, editBeatsDelete: true }, async (merger, local) => {
      const merged = await mergeOthers(merger, last, side.tree, await this.idsIn(records));
      const plan = await planSide(project, side, merged.entries);
      const contested = side.contested.map(({ path }) => ({
        path,
        reason: 'changed elsewhere while it was left out here',
      }));
      result.conflicts = asText([...contested, ...merged.conflicts]);
      result.changes = describePlan(plan);
      if (options.dryRun || plan.steps.length + plan.skipped.length + merged.news.length === 0) return;

      const applied = await applySide(project, store, side, plan, local);
      const failed = [...plan.skipped, ...applied.failed];
      result.failed = asText(failed);
      const missed = new Set(failed.map(({ path }) => path));
      if (plan.steps.length === 0 && merged.news.every((path) => isWithinAny(path, missed))) return;
      result.changes = describePlan({ ...plan, steps: plan.steps.filter(({ path }) => !isWithinAny(path, missed)) });
      // What was not written must come again next time, and must not count as deleted meanwhile.
      const notOnDisk = replaceSubtrees(
        plan.uncovered,
        new Map([...missed].map((path) => [path, subtree(side.uncovered, path)])),
      );
      const unsettled = [...merged.unsettled].map(([id, paths]) => [id, [...paths, ...missed].map(toText)] as const);
      const lineage = {
        parents: [...(result.saved.length > 0 ? result.saved : last), ...merged.unsettled.keys()],
        unsettled: Object.fromEntries(unsettled.filter(([, paths]) => paths.length > 0)),
      };
      const now = await this.readSide(store, undefined);
      // A .vioignore that has just arrived can hide files that were in sight before.
      const hidden = merged.entries.filter((entry) => now.isOutOfSight(entry));
      result.saved.push(await this.save(now, overlay(hidden, notOnDisk), lineage));
    });
    if (!options.dryRun) await this.copy(own, hub);
    return result;
  }

  private async readSide(store: Store, records: Records | undefined): Promise<Side> {
    const { project, scope, branch, options } = this;
    const { chosen, preferred } = parseChoices(project, options);
    const choose = (path: Path) => chosen(path) ?? preferred;
    const side = await readSide(project, store, {
      ...options,
      scope,
      line: syncLine(branch, scope),
      choose,
      forgetsIfCopied: true,
    });
    // If the last sync's snapshot was removed, a deleted file looks like one that was never here, so none counts as deleted.
    return records && side.position && !records.has(side.position.id) ? { ...side, position: undefined } : side;
  }

  private async save(side: Side, uncovered: Entry[], lineage: Omit<Lineage, 'id'>): Promise<string> {
    const { project, own, branch, scope } = this;
    const fields = { kind: 'sync' as const, author: project.author, branch, scope: toText(scope), ...lineage };
    const more = { worktree: project.repository.root, follow: scanFields(side).follow, problems: side.problems };
    const { record } = await saveSnapshot(own, {
      code: side.code,
      files: side.entries,
      fromStore: uncovered,
      isStrict: true,
      fields: { ...fields, ...more },
    });
    const present = new Set(side.entries.map(({ path }) => path));
    const except = uncovered.map(({ path }) => path).filter((path) => !present.has(path) && !side.cleaned.has(path));
    writePosition(side.worktree, syncLine(branch, scope), { id: record.id, coverage: { except } });
    return record.id;
  }

  private async idsIn(records: Records): Promise<string[]> {
    const isOurs = ({ kind, branch, scope }: { kind: string; branch: string; scope: string }) =>
      kind === 'sync' && branch === this.branch && scope === toText(this.scope);
    return (await records.read()).filter(isOurs).map(({ id }) => id);
  }

  private async copy(from: Store, to: Store): Promise<void> {
    if (from === to) return;
    const records = await Records.open(from);
    const { atTarget } = await transfer(from, to, records, await this.idsIn(records));
    if (to === this.hub) this.onPushed(atTarget);
  }
}

/** An unmounted disk or a `git clean` looks just like the deletion of everything. */
function refuseIfEmptied({ entries, previous, uncovered }: Side): void {
  const isData = ({ path, type }: Entry) => type !== 'dir' && nameOf(path) !== IGNORE_FILE;
  const had = previous.filter(isData).length - uncovered.filter(isData).length;
  if (had === 0 || entries.some(isData)) return;
  throw new VioError(
    'conflict',
    'All files that were synced here are gone, and syncing would delete them everywhere.',
    {
      hint: 'If that is what you want, add --force. Otherwise get them back: `vio log --all`, then `vio checkout REF`.',
    },
  );
}
