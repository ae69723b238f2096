import type { Hash } from '../../base/hash';
import { KiB } from '../../base/limits';
import { addIfNew } from '../../base/sets';
import { ZERO_CHUNK } from '../../codec/chunks';
import { timestampOf } from '../../snapshot/id';
import type { Tarball } from '../catalog/catalog';
import { rowsOf, savingsIn, storedSize } from '../catalog/places';
import { isStackName, stackOrder } from '../keys';
import type { Inventory, StoredTarball } from './inventory';

/** A tarball is rewritten without its duplicates only if they are this large a share of it, and this many bytes. */
const WORTHWHILE_SHARE = 0.02;
const WORTHWHILE_BYTES = 4 * KiB;

/**
 * The names of the tarballs to delete: damaged and unfinished ones, those with any byte that no snapshot needs, and those
 * that duplicate a stack or an older tarball. What is still needed of them is repacked first.
 */
export function planDeletions(inventory: Inventory): Set<string> {
  const toDelete = new Set<string>();
  const kept = new Set<Hash>();
  const keptInFull = new Set<Hash>();
  const keptInStacks = new Set<Hash>();
  const ownersWithTarball = new Set<string>();
  for (const { name, owner, tarball, isDamaged } of inOrderOfPreference(inventory)) {
    const record = inventory.snapshots.get(owner)?.record;
    // Each snapshot keeps one tarball of its own, even if that holds nothing.
    const isOwnersFirst = record !== undefined && !ownersWithTarball.has(owner);
    const isDuplicate = (hash: Hash) => {
      if (!record) return kept.has(hash) || keptInFull.has(hash);
      // A `--full` tarball repeats other snapshots' content on purpose, and so does every sparse file with its zeros.
      return kept.has(hash) && hash !== ZERO_CHUNK;
    };
    const isWorthKeeping = (sound: Tarball) => {
      if (record?.full) return isOwnersFirst;
      const bytes = weigh(sound, inventory, isDuplicate, keptInStacks);
      if (bytes.unneeded > 0 || bytes.stacked > 0) return false;
      if (bytes.duplicate === bytes.all && !isOwnersFirst) return false;
      return bytes.duplicate < Math.max(WORTHWHILE_BYTES, WORTHWHILE_SHARE * bytes.all);
    };
    if (!tarball || isDamaged || !isWorthKeeping(tarball)) {
      toDelete.add(name);
      continue;
    }
    ownersWithTarball.add(owner);
    const holder = isStackName(name) ? keptInStacks : record?.full ? keptInFull : kept;
    for (const { hash } of rowsOf(tarball)) holder.add(hash);
  }
  return toDelete;
}

/** Of two copies, the earlier in this order stays: stacks, newest first; then the tarballs of existing snapshots and of removed ones, oldest first. */
function inOrderOfPreference({ stored, snapshots }: Inventory): StoredTarball[] {
  const sortKey = ({ owner, name }: StoredTarball) => {
    if (isStackName(name)) return `0${String(Number.MAX_SAFE_INTEGER - stackOrder(name)).padStart(22)}${name}`;
    const group = snapshots.has(owner) ? 1 : 2;
    return `${group}${timestampOf(owner).padStart(22)}${name}`;
  };
  return [...stored.values()].sort((a, b) => (sortKey(a) < sortKey(b) ? -1 : 1));
}

function weigh(tarball: Tarball, { needed }: Inventory, isDuplicate: (hash: Hash) => boolean, stacked: Set<Hash>) {
  const bytes = { all: 0, duplicate: 0, unneeded: 0, stacked: 0 };
  for (const { sort, hash, row } of rowsOf(tarball)) {
    const length = tarball.rows.length(row);
    bytes.all += length;
    if (!needed[sort].has(hash)) bytes.unneeded += length;
    else if (sort === 'chunk' && stacked.has(hash)) bytes.stacked += length;
    else if (isDuplicate(hash)) bytes.duplicate += length;
  }
  return bytes;
}

/** Those of the stacks to delete that are sound, and hold needed chunks which no lasting stack has. */
export function stacksToRewrite(inventory: Inventory, planned?: Set<string>): Set<string> {
  const stacks = [...inventory.stored.values()].flatMap(({ name, tarball, isDamaged }) =>
    tarball && !isDamaged && isStackName(name) ? tarball : [],
  );
  if (stacks.length === 0) return new Set();
  const toDelete = planned ?? planDeletions(inventory);
  const hashesOf = (stack: Tarball) => Array.from(rowsOf(stack), ({ hash }) => hash);
  const lasting = new Set(stacks.filter(({ name }) => !toDelete.has(name)).flatMap(hashesOf));
  const mustMove = (hash: Hash) => inventory.needed.chunk.has(hash) && !lasting.has(hash);
  return new Set(stacks.filter((stack) => hashesOf(stack).some(mustMove)).map(({ name }) => name));
}

/** What deleting those tarballs would free, less what must be repacked first. */
export function estimateFreed({ stored, needed }: Inventory, toDelete: Set<string>): number {
  const kept = new Set<Hash>();
  for (const { name, tarball } of stored.values()) {
    if (!tarball || toDelete.has(name)) continue;
    for (const { hash } of rowsOf(tarball)) kept.add(hash);
  }
  let freed = 0;
  for (const name of toDelete) {
    const { tarball, bytes } = stored.get(name)!;
    freed += bytes;
    if (!tarball) continue;
    const savingOf = savingsIn(tarball);
    let repacked = 0;
    let forNewBase = 0;
    for (const { sort, hash, row } of rowsOf(tarball)) {
      const size = storedSize({ tarball, row });
      if (!needed[sort].has(hash)) forNewBase += size - savingOf(row);
      else if (addIfNew(kept, hash)) repacked += size;
    }
    if (repacked > 0) freed -= repacked + forNewBase;
  }
  return Math.max(0, Math.round(freed));
}
