import type { Identity } from '../base/file-attributes';
import type { Hash } from '../base/hash';
import type { Path } from '../base/paths';
import type { Slab } from './slabs';

/** Where a chunk goes once it has matched its hash. */
export type Destination =
  | { to: 'new file'; path: Path; mode: number; mtime: number }
  | { to: 'file'; path: Path; position: number }
  /** `isCheckedLater` leaves the hash to the caller where a CRC covers the chunk. That of a difference misses its base. */
  | { to: 'slab'; slab: Slab; position: number; isCheckedLater?: boolean }
  | { to: 'nowhere' };

export interface Delivery {
  hash: Hash;
  offset: number;
  length: number;
  destination: Destination;
}

/** Whether a chunk was sound. For a new file that was, its identity. */
export type Outcome = boolean | Identity;

/** Deliveries as they travel to another thread, and outcomes as they come back. Objects take far longer to copy. */
export type FlatDeliveries = (number | string | Destination)[];
export type FlatOutcomes = (boolean | number)[];

export function flattenDeliveries(deliveries: readonly Delivery[]): FlatDeliveries {
  const flat: FlatDeliveries = [];
  for (const { hash, offset, length, destination } of deliveries) {
    if (destination.to !== 'new file') flat.push(hash, offset, length, destination);
    else flat.push(hash, offset, length, destination.path, destination.mode, destination.mtime);
  }
  return flat;
}

export function unflattenDeliveries(flat: FlatDeliveries): Delivery[] {
  const deliveries: Delivery[] = [];
  for (let at = 0; at < flat.length; ) {
    const hash = flat[at++] as Hash;
    const offset = flat[at++] as number;
    const length = flat[at++] as number;
    const place = flat[at++] as Path | Destination;
    const destination: Destination =
      typeof place === 'string'
        ? { to: 'new file', path: place, mode: flat[at++] as number, mtime: flat[at++] as number }
        : place;
    deliveries.push({ hash, offset, length, destination });
  }
  return deliveries;
}

export function flattenOutcomes(outcomes: readonly Outcome[]): FlatOutcomes {
  const flat: FlatOutcomes = [];
  for (const outcome of outcomes) {
    if (typeof outcome === 'boolean') flat.push(outcome);
    else flat.push(outcome.modified, outcome.changed, outcome.inode);
  }
  return flat;
}

export function unflattenOutcomes(flat: FlatOutcomes): Outcome[] {
  const outcomes: Outcome[] = [];
  for (let at = 0; at < flat.length; ) {
    const first = flat[at++]!;
    outcomes.push(
      typeof first === 'boolean'
        ? first
        : { modified: first, changed: flat[at++] as number, inode: flat[at++] as number },
    );
  }
  return outcomes;
}
