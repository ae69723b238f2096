import { meter } from '../../base/context';
import { isKind } from '../../base/errors';
import { toText } from '../../base/paths';
import { totalSize } from '../../snapshot/entry';
import { expectWork } from '../../threads/pool';
import type { Inventory } from '../gc/inventory';
import { newStackName } from '../keys';
import type { Store } from '../store';
import { storedBytes } from './encoder';
import { layOutStack, type StackLayout } from './layout';
import { type PlannedStack, planStacks } from './plan';
import { estimateStack, writeStack } from './stack';

export interface CompactOptions {
  /** Also the checkpoints in tarballs. Otherwise it only rewrites the stacks that gc is to delete. */
  compact?: boolean;
  dryRun?: boolean;
}

export interface WrittenStack {
  name: string;
  checkpoints: number;
  /** What its chunks took up before. */
  bytesBefore: number;
  /** With its index. For a dry run, an estimate. */
  bytes: number;
}

/** A stack that saves less than this share is not worth giving up `tar` for. */
const LEAST_SAVING = 0.01;

/**
 * Writes stacks, and yields each once it is in the store. It only adds copies of content. Deleting the older copies is
 * left to gc, which treats them as any other duplicates.
 */
export async function* writeStacks(
  store: Store,
  inventory: Inventory,
  { compact = false, dryRun = false }: CompactOptions,
): AsyncGenerator<WrittenStack> {
  const source = store.uncached();
  const { stacks, inUse } = await planStacks(source, inventory, compact);
  if (compact && inUse > 0) {
    store.context.warn(
      `${inUse} of the checkpoints stay as they are, because an unfinished run of an earlier vio started from them. ` +
        'If that run is dead, remove its inputs, which `vio log --all` lists.',
    );
  }
  const total = stacks.reduce((sum, stack) => sum + sizeOf(stack), 0);
  const advance = meter(store.context, dryRun ? 'Sampling' : 'Compacting', total);
  const names = [...inventory.stored.keys()];
  for (const planned of stacks) {
    const { checkpoints, areRelated, isReplacement } = planned;
    expectWork(total, 0);
    try {
      const layout = await layOutStack(source, checkpoints);
      if (!areRelated && !isReplacement && !(await doPlanesSave(source, layout))) {
        advance(sizeOf(planned));
        continue;
      }
      const sizes = await storedBytes(source, layout.recipes.flat());
      const bytesBefore = Math.round(sizes.reduce((sum, size) => sum + size, 0));
      const limit = isReplacement ? Number.POSITIVE_INFINITY : (1 - LEAST_SAVING) * bytesBefore;
      const name = newStackName(names);
      const bytes = dryRun
        ? await estimateStack(source, layout)
        : await writeStack(store, { name, source, layout, limit, advance });
      if (dryRun) advance(sizeOf(planned));
      if (bytes <= limit) yield { name, checkpoints: checkpoints.length, bytesBefore, bytes };
    } catch (error) {
      if (!isKind(error, 'damaged')) throw error;
      const path = toText(checkpoints[0]!.entry.path);
      store.context.warn(`Did not compact ${path}: a version of it is damaged. \`vio verify\` shows what is affected.`);
    }
  }
}

function sizeOf({ checkpoints }: PlannedStack): number {
  return totalSize(checkpoints.map(({ entry }) => entry));
}

/** Spares the writing of a stack of noise, which would only be discarded. */
async function doPlanesSave(source: Store, { base, recipes }: StackLayout): Promise<boolean> {
  const layout = { base, recipes: [recipes.flat()] };
  const plain = await estimateStack(source, layout, { isPlain: true });
  return (await estimateStack(source, layout)) <= (1 - LEAST_SAVING) * plain;
}
