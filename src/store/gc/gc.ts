import { type CompactOptions, type WrittenStack, writeStacks } from '../compact/compact';
import type { Store } from '../store';
import { Lease, liveLeases } from '../write/lease';
import { collect } from './collect';
import { type Inventory, type StoredTarball, takeInventory } from './inventory';
import { adoptLists, clearStaleMarks, dropUnreadableNotes } from './leftovers';
import { estimateFreed, planDeletions, stacksToRewrite } from './plan';

export interface GcOptions extends CompactOptions {
  /** How many seconds to wait for commits that began before it. */
  wait?: number;
  /** Of the tarballs that could go, take only these. */
  only?(stored: StoredTarball): boolean;
}

export interface Collected {
  /** For a dry run, an estimate. */
  freedBytes: number;
  deleted: number;
  /** Temporary files and unfinished uploads. */
  swept: number;
  /** Tarballs that stay for now, because a commit or another gc is under way, or their needed content is damaged. */
  kept: number;
  /** The checkpoints that went into new stacks, with what they took up before and what they take up now. */
  compacted: { checkpoints: number; bytesBefore: number; bytes: number };
}

const DEFAULT_WAIT = 10;

/** Frees what no snapshot needs. It is safe beside commits, checkouts and other gcs. */
export async function gc(store: Store, options: GcOptions = {}): Promise<Collected> {
  if (options.dryRun) return estimate(store, options);
  const lease = await Lease.take(store.backend, 'gc');
  try {
    return await gcWithLease(store, lease, options);
  } catch (error) {
    // Giving up the lease must not send what was just refused.
    store.backend.discardUnflushed?.();
    throw error;
  } finally {
    await lease.release();
  }
}

async function estimate(store: Store, options: GcOptions): Promise<Collected> {
  const inventory = await takeInventory(store);
  const toDelete = planDeletions(inventory);
  const stacks: WrittenStack[] = [];
  if (options.compact) for await (const stack of writeStacks(store, inventory, options)) stacks.push(stack);
  const compacted = summarise(stacks);
  const freedBytes = estimateFreed(inventory, toDelete) + Math.max(0, compacted.bytesBefore - compacted.bytes);
  return { freedBytes, deleted: toDelete.size, swept: 0, kept: 0, compacted };
}

/** Frees what it can, then writes stacks if there are any to write, and then frees what those have made duplicates. */
async function gcWithLease(store: Store, lease: Lease, options: GcOptions): Promise<Collected> {
  const { wait = DEFAULT_WAIT, only } = options;
  const leases = await liveLeases(store.backend, lease);
  const inventory = await takeInventory(store);
  const swept = await store.backend.sweep(leases.length > 0 ? Math.min(...leases.map(({ since }) => since)) : 0);
  const adopted = await adoptLists(store, lease);
  const adoptedNames = new Set(adopted.flatMap(({ tarballs }) => tarballs));
  const othersSince = Math.min(...leases.filter(({ name }) => name !== lease.name).map(({ since }) => since));
  const isBeingWritten = ({ tarball, isDamaged, time }: StoredTarball) => !tarball && !isDamaged && time >= othersSince;

  /** The stacks whose content has had its chance to move into new ones. What is left of it goes into tarballs. */
  let rewritten = new Set<string>();
  const choose = (current: Inventory) => {
    const planned = planDeletions(current);
    for (const name of stacksToRewrite(current, planned)) if (!rewritten.has(name)) planned.delete(name);
    return [...current.stored.values()].filter((stored) => {
      if (adoptedNames.has(stored.name)) return true;
      return planned.has(stored.name) && !isBeingWritten(stored) && (only?.(stored) ?? true);
    });
  };
  const stacks: WrittenStack[] = [];
  const isChecked = (name: string) => stacks.some((stack) => stack.name === name);
  const collection = { store, lease, wait, choose, isChecked };
  const passes = [await collect(collection, inventory)];

  if (!only && (options.compact || stacksToRewrite(inventory).size > 0)) {
    try {
      const current = await takeInventory(store);
      for await (const stack of writeStacks(store, current, options)) stacks.push(stack);
      rewritten = stacksToRewrite(current);
    } catch (error) {
      store.context.signal?.throwIfAborted();
      store.backend.discardUnflushed?.();
      // On a full disk, the stacks that were finished make room for the next try.
      if (stacks.length > 0) await collect(collection, await takeInventory(store));
      throw error;
    }
    passes.push(await collect(collection, await takeInventory(store)));
  }

  await clearStaleMarks(store, adopted);
  if (!only) await dropUnreadableNotes(store);
  const compacted = summarise(stacks);
  return {
    freedBytes: Math.max(0, sumOf(passes, 'freedBytes') - compacted.bytes),
    deleted: sumOf(passes, 'deleted'),
    kept: passes.at(-1)!.kept,
    swept,
    compacted,
  };
}

function summarise(stacks: WrittenStack[]): Collected['compacted'] {
  return {
    checkpoints: sumOf(stacks, 'checkpoints'),
    bytesBefore: sumOf(stacks, 'bytesBefore'),
    bytes: sumOf(stacks, 'bytes'),
  };
}

function sumOf<Field extends string>(items: Record<NoInfer<Field>, number>[], field: Field): number {
  return items.reduce((sum, item) => sum + item[field], 0);
}
