import { inOrder, type Started } from '../../base/concurrency';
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
import { checkAndPublish, estimateStack, putStack } from './stack';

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
  const job = { store, source, dryRun, advance, names: [...inventory.stored.keys()] };
  async function* start(): AsyncGenerator<Started<WrittenStack | undefined>> {
    for (const planned of stacks) {
      expectWork(total, 0);
      const skipIfDamaged = (error: unknown) => warnOfDamage(store, planned, error);
      const started = await startStack(planned, job).catch(skipIfDamaged);
      if (started) yield { result: started.result.catch(skipIfDamaged) };
    }
  }
  // On a disk, one stack is read back while the next is written, so that no core waits for an fsync.
  for await (const stack of inOrder(start(), store.isRemote ? 0 : 1)) if (stack) yield stack;
}

interface Compaction {
  store: Store;
  source: Store;
  dryRun: boolean;
  /** Of the tarballs and stacks that the store had. */
  names: string[];
  advance(bytes: number): void;
}

/** Writes a stack and starts to check it. Returns nothing for one that would not save enough. */
async function startStack(
  planned: PlannedStack,
  { store, source, dryRun, names, advance }: Compaction,
): Promise<Started<WrittenStack> | undefined> {
  const { checkpoints, areRelated, isReplacement } = planned;
  const layout = await layOutStack(source, checkpoints);
  if (!areRelated && !isReplacement && !(await doPlanesSave(source, layout))) {
    advance(sizeOf(planned));
    return undefined;
  }
  const sizes = await storedBytes(source, layout.recipes.flat());
  const bytesBefore = Math.round(sizes.reduce((sum, size) => sum + size, 0));
  const limit = isReplacement ? Number.POSITIVE_INFINITY : (1 - LEAST_SAVING) * bytesBefore;
  const name = newStackName(names);
  const summary = (bytes: number) => ({ name, checkpoints: checkpoints.length, bytesBefore, bytes });
  if (dryRun) {
    const bytes = await estimateStack(source, layout);
    advance(sizeOf(planned));
    return bytes <= limit ? { result: Promise.resolve(summary(bytes)) } : undefined;
  }
  const stack = await putStack(store, { name, source, layout, limit, advance });
  return stack && { result: checkAndPublish(store, source, stack).then(() => summary(stack.bytes)) };
}

/** Throws any other error. */
function warnOfDamage(store: Store, { checkpoints }: PlannedStack, error: unknown): undefined {
  if (!isKind(error, 'damaged')) throw error;
  const path = toText(checkpoints[0]!.entry.path);
  store.context.warn(`Did not compact ${path}: a version of it is damaged. \`vio verify\` shows what is affected.`);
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
