import type { Hash } from '../../base/hash';
import { KiB } from '../../base/limits';
import { ZERO_CHUNK } from '../../codec/chunks';
import { timestampOf } from '../../snapshot/id';
import { type Inventory, rowsOf, type Stored, storedSize } from './inventory';

/** A snapshot's tarball is rewritten over repeated content only if that frees this much of it. */
const WORTHWHILE_SHARE = 0.02;
const WORTHWHILE_BYTES = 4 * KiB;

/**
 * The tarballs to do away with: damaged and unfinished ones, those with a single byte that no snapshot needs, and those
 * that repeat an older one.
 */
export function chooseDoomed({ snapshots, needed, stored }: Inventory): Set<string> {
  const doomed = new Set<string>();
  const kept = new Set<Hash>();
  /** A snapshot keeps its own tarball though a `--full` one repeats it. A removed snapshot does not. */
  const keptInFull = new Set<Hash>();
  const hasTarball = new Set<string>();
  const rank = ({ owner, name }: Stored) => `${Number(!snapshots.has(owner))}${timestampOf(owner).padStart(22)}${name}`;
  for (const { name, owner, tarball, isDamaged } of [...stored.values()].sort((a, b) => (rank(a) < rank(b) ? -1 : 1))) {
    const record = snapshots.get(owner)?.record;
    if (!tarball || isDamaged || (record?.full && hasTarball.has(owner))) {
      doomed.add(name);
      continue;
    }
    const isRepeat = (hash: Hash) =>
      record ? kept.has(hash) && hash !== ZERO_CHUNK : kept.has(hash) || keptInFull.has(hash);
    const bytes = { all: 0, repeated: 0, unneeded: 0 };
    for (const { sort, hash, row } of record?.full ? [] : rowsOf(tarball)) {
      bytes.all += tarball.rows.length(row);
      if (!needed[sort].has(hash)) bytes.unneeded += tarball.rows.length(row);
      else if (isRepeat(hash)) bytes.repeated += tarball.rows.length(row);
    }
    const isSpare = (!record || hasTarball.has(owner)) && bytes.repeated === bytes.all;
    const isWasteful = bytes.repeated >= Math.max(WORTHWHILE_BYTES, WORTHWHILE_SHARE * bytes.all);
    if (isSpare || isWasteful || bytes.unneeded > 0) {
      doomed.add(name);
      continue;
    }
    hasTarball.add(owner);
    for (const { hash } of rowsOf(tarball)) (record?.full ? keptInFull : kept).add(hash);
  }
  return doomed;
}

/** What deleting them would free, less what must be moved out first. */
export function estimateFreed(inventory: Inventory, doomed: Set<string>): number {
  const kept = new Set<string>();
  for (const { name, tarball } of inventory.stored.values()) {
    for (const { hash } of tarball && !doomed.has(name) ? rowsOf(tarball) : []) kept.add(hash);
  }
  let freed = 0;
  for (const { tarball, bytes } of [...doomed].map((name) => inventory.stored.get(name)!)) {
    freed += bytes;
    for (const { sort, hash, row } of tarball ? rowsOf(tarball) : []) {
      if (inventory.needed[sort].has(hash) && !kept.has(hash) && kept.add(hash))
        freed -= storedSize({ tarball: tarball!, row });
    }
  }
  return Math.max(0, Math.round(freed));
}
