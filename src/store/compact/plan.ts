import type { Hash } from '../../base/hash';
import { MiB } from '../../base/limits';
import type { Inventory } from '../gc/inventory';
import type { Store } from '../store';
import { type Checkpoint, chunksOf, listCheckpoints } from './checkpoints';
import { findSeries } from './series';
import { Whereabouts } from './whereabouts';

/** The further a checkpoint is from its base the less it saves, and the more of them damage to the base would hit. */
const CHECKPOINTS_A_STACK = 5;
const SHARED_STACK_BYTES = 64 * MiB;

export interface PlannedStack {
  /** Each with the chunks that go into this stack. */
  checkpoints: Checkpoint[];
  /** They are successive versions, and samples have shown that their differences save space. */
  areRelated: boolean;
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
  const full = whereabouts.fullStacks(all, CHECKPOINTS_A_STACK);
  const mayMove = (hash: Hash) => {
    const stack = whereabouts.lastingStack(hash);
    if (stack) return isCompacting && !full.has(stack);
    if (whereabouts.isStacked(hash)) return true;
    return isCompacting && whereabouts.isInOrdinaryTarball(hash) && !inventory.keptPlain.has(hash);
  };
  const movable = all
    .map(({ entry, chunks }) => ({ entry, chunks: chunks.filter(mayMove) }))
    .filter(({ chunks }) => chunks.length > 0);
  const isInUse = (hash: Hash) => inventory.keptPlain.has(hash) && !whereabouts.isStacked(hash);
  const inUse = all.filter(({ chunks }) => chunks.some(isInUse)).length;
  if (chunksOf(movable).every((hash) => whereabouts.lastingStack(hash))) return { stacks: [], inUse };

  const stacks = groupIntoStacks(await findSeries(store, movable))
    .filter(({ checkpoints }) => !whereabouts.areOneStack(chunksOf(checkpoints)))
    .map((group) => ({
      ...group,
      isReplacement: chunksOf(group.checkpoints).some((hash) => whereabouts.isStacked(hash)),
    }));
  return { stacks, inUse };
}

/** Small files without a relative share stacks, so that a data set of many arrays does not become as many objects. */
function groupIntoStacks(allSeries: Checkpoint[][]): Omit<PlannedStack, 'isReplacement'>[] {
  const groups: Omit<PlannedStack, 'isReplacement'>[] = [];
  let shared: Checkpoint[] = [];
  let sharedBytes = 0;
  for (const series of allSeries) {
    const { size } = series[0]!.entry;
    if (series.length > 1 || size > SHARED_STACK_BYTES / 8) {
      for (let start = 0; start < series.length; start += CHECKPOINTS_A_STACK) {
        const checkpoints = series.slice(start, start + CHECKPOINTS_A_STACK);
        groups.push({ checkpoints, areRelated: checkpoints.length > 1 });
      }
      continue;
    }
    if (shared.length === 0 || sharedBytes + size > SHARED_STACK_BYTES) {
      shared = [];
      sharedBytes = 0;
      groups.push({ checkpoints: shared, areRelated: false });
    }
    shared.push(series[0]!);
    sharedBytes += size;
  }
  return groups;
}
