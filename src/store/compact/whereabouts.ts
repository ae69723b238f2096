import type { Hash } from '../../base/hash';
import type { Catalog, Tarball } from '../catalog/catalog';
import type { Inventory } from '../gc/inventory';
import { planDeletions } from '../gc/plan';
import { isStackName } from '../keys';
import type { Checkpoint } from './checkpoints';

/** Which kinds of object hold a chunk. */
export class Whereabouts {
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

  /** The lasting stacks that hold differences, and at least that many of the checkpoints. */
  fullStacks(checkpoints: Checkpoint[], least: number): Set<Tarball> {
    const counts = new Map<Tarball, number>();
    for (const { chunks } of checkpoints) {
      const stacks = new Set(chunks.flatMap((hash) => this.lastingStack(hash) ?? []));
      for (const stack of stacks) counts.set(stack, (counts.get(stack) ?? 0) + 1);
    }
    const isFull = (stack: Tarball) => counts.get(stack)! >= least && stack.frames.some(({ base }) => base);
    return new Set([...counts.keys()].filter(isFull));
  }

  private find(hash: Hash, accept: (name: string) => boolean): Tarball | undefined {
    const isAcceptable = ({ name }: Tarball) => {
      const stored = this.inventory.stored.get(name);
      return stored?.tarball !== undefined && !stored.isDamaged && accept(name);
    };
    return this.catalog.find(hash, 'chunk', isAcceptable)?.tarball;
  }
}
