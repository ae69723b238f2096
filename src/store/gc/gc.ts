import type { Store } from '../store';
import { Lease, liveLeases } from '../write/lease';
import { collect } from './collect';
import { type Inventory, type StoredTarball, takeInventory } from './inventory';
import { adoptLists, clearStaleMarks, dropUnreadableNotes } from './leftovers';
import { estimateFreed, planDeletions } from './plan';

export interface GcOptions {
  dryRun?: boolean;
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
}

const DEFAULT_WAIT = 10;

/** Frees what no snapshot needs. It is safe beside commits, checkouts and other gcs. */
export async function gc(store: Store, options: GcOptions = {}): Promise<Collected> {
  if (options.dryRun) {
    const inventory = await takeInventory(store);
    const toDelete = planDeletions(inventory);
    return { freedBytes: estimateFreed(inventory, toDelete), deleted: toDelete.size, swept: 0, kept: 0 };
  }
  const lease = await Lease.take(store.backend, 'gc');
  try {
    return await gcWithLease(store, lease, options);
  } finally {
    await lease.release();
  }
}

async function gcWithLease(store: Store, lease: Lease, { wait = DEFAULT_WAIT, only }: GcOptions): Promise<Collected> {
  const leases = await liveLeases(store.backend, lease);
  const inventory = await takeInventory(store);
  const swept = await store.backend.sweep(leases.length > 0 ? Math.min(...leases.map(({ since }) => since)) : 0);
  const adopted = await adoptLists(store, lease);
  const adoptedNames = new Set(adopted.flatMap(({ tarballs }) => tarballs));

  const othersSince = Math.min(...leases.filter(({ name }) => name !== lease.name).map(({ since }) => since));
  const isBeingWritten = ({ tarball, isDamaged, time }: StoredTarball) => !tarball && !isDamaged && time >= othersSince;
  const choose = (current: Inventory) => {
    const planned = planDeletions(current);
    return [...current.stored.values()].filter((stored) => {
      if (adoptedNames.has(stored.name)) return true;
      return planned.has(stored.name) && !isBeingWritten(stored) && (only?.(stored) ?? true);
    });
  };
  const { freedBytes, deleted, kept } = await collect({ store, lease, wait, choose }, inventory);

  await clearStaleMarks(store, adopted);
  if (!only) await dropUnreadableNotes(store);
  return { freedBytes: Math.max(0, freedBytes), deleted, kept, swept };
}
