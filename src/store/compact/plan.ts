import type { Hash } from '../../base/hash';
import type { Catalog, Tarball } from '../catalog/catalog';
import type { Inventory } from '../gc/inventory';
import { planDeletions } from '../gc/plan';
import { isStackName } from '../keys';
import type { Store } from '../store';
import { type Checkpoint, chunksOf, listCheckpoints } from './checkpoints';
import { findSeries } from './series';

/** The further a checkpoint is from its base the less it saves, and the more of them damage to the base would hit. */
export const CHECKPOINTS_A_STACK = 5;

export interface PlannedStack {
  /** Successive versions, each with the chunks that go into this stack. */
  checkpoints: Checkpoint[];
  /** It takes over from an older stack, so it is written even if it saves nothing. */
  isReplacement: boolean;
}

export interface StackPlan {
  stacks: PlannedStack[];
  /** How many checkpoints are left alone because a run of an earlier vio may still read them. */
  inUse: number;
}

/**
 * The stacks to write: for what is still needed of stacks that must go, and with `isCompacting` also for the checkpoints
 * in tarballs. Those join a stack that is not full yet, which is then written anew.
 */
export async function planStacks(store: Store, inventory: Inventory, isCompacting: boolean): Promise<StackPlan> {
  const catalog = await store.catalog();
  await catalog.tarballs();
  const whereabouts = new Whereabouts(catalog, inventory);
  const all = await listCheckpoints(store, inventory);
  const settled = whereabouts.stacksWith(all, isCompacting ? CHECKPOINTS_A_STACK : 0);
  const mayMove = (hash: Hash) => {
    const stack = whereabouts.lastingStack(hash);
    if (stack) return !settled.has(stack);
    if (whereabouts.isStacked(hash)) return true;
    return isCompacting && whereabouts.isInOrdinaryTarball(hash) && !inventory.keptPlain.has(hash);
  };
  const movable = all
    .map(({ entry, chunks }) => ({ entry, chunks: chunks.filter(mayMove) }))
    .filter(({ chunks }) => chunks.length > 0);
  const isInUse = (hash: Hash) => inventory.keptPlain.has(hash) && !whereabouts.isStacked(hash);
  const inUse = all.filter(({ chunks }) => chunks.some(isInUse)).length;
  if (chunksOf(movable).every((hash) => whereabouts.lastingStack(hash))) return { stacks: [], inUse };

  const stacks: PlannedStack[] = [];
  for (const series of await findSeries(store, movable)) {
    for (let start = 0; start < series.length; start += CHECKPOINTS_A_STACK) {
      const checkpoints = series.slice(start, start + CHECKPOINTS_A_STACK);
      const chunks = chunksOf(checkpoints);
      if (whereabouts.areOneStack(chunks)) continue;
      stacks.push({ checkpoints, isReplacement: chunks.some((hash) => whereabouts.isStacked(hash)) });
    }
  }
  return { stacks, inUse };
}

/** Which kinds of object hold a chunk. */
class Whereabouts {
  private readonly toDelete: Set<string>;

  constructor(
    private readonly catalog: Catalog,
    private readonly inventory: Inventory,
  ) {
    this.toDelete = planDeletions(inventory);
  }

  /** A stack with the chunk that gc has no reason to delete. */
  lastingStack(hash: Hash): Tarball | undefined {
    return this.find(hash, (name) => isStackName(name) && !this.toDelete.has(name));
  }

  isStacked(hash: Hash): boolean {
    return this.find(hash, isStackName) !== undefined;
  }

  /** A chunk that only `--full` tarballs hold would only be stored once more. */
  isInOrdinaryTarball(hash: Hash): boolean {
    const { stored, snapshots } = this.inventory;
    return this.find(hash, (name) => !snapshots.get(stored.get(name)!.owner)?.record.full) !== undefined;
  }

  /** Whether a lasting stack holds exactly these chunks already. */
  areOneStack(chunks: Hash[]): boolean {
    const stack = this.lastingStack(chunks[0]!);
    return stack?.rows.count === chunks.length && chunks.every((hash) => this.lastingStack(hash) === stack);
  }

  /** The lasting stacks that hold at least that many of the checkpoints. */
  stacksWith(checkpoints: Checkpoint[], least: number): Set<Tarball> {
    const counts = new Map<Tarball, number>();
    for (const { chunks } of checkpoints) {
      const stacks = new Set(chunks.flatMap((hash) => this.lastingStack(hash) ?? []));
      for (const stack of stacks) counts.set(stack, (counts.get(stack) ?? 0) + 1);
    }
    return new Set([...counts.keys()].filter((stack) => counts.get(stack)! >= least));
  }

  private find(hash: Hash, accept: (name: string) => boolean): Tarball | undefined {
    const isAcceptable = ({ name }: Tarball) => {
      const stored = this.inventory.stored.get(name);
      return stored?.tarball !== undefined && !stored.isDamaged && accept(name);
    };
    return this.catalog.find(hash, 'chunk', isAcceptable)?.tarball;
  }
}
