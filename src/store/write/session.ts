import { restartIfCut } from '../../../backends/retry';
import { mapConcurrently } from '../../base/concurrency';
import { VioError } from '../../base/errors';
import type { Tarball } from '../catalog/catalog';
import { StoredContent } from '../catalog/stored-content';
import { dataKey, INDEX, markKey, recordKey, SEALS, SNAPSHOTS } from '../keys';
import { deleteSealed, seal } from '../seals';
import type { Store } from '../store';
import { Lease } from './lease';

/** The writer's lease, or a tarball that it relied on, is gone. Starting over, with a new lease, is always safe. */
class GroundLost extends Error {}

const ATTEMPTS = 3;
/** Above this many tarballs, one listing is cheaper than asking about each. */
const MOST_STATS = 64;

/** A writer's side of the agreement with gc; docs/format.md has the whole of it. */
export class Session {
  private constructor(
    readonly store: Store,
    readonly storedContent: StoredContent,
    private readonly lease: Lease,
  ) {}

  /** `work` runs again from its start if an upload is cut, or if a gc revoked the lease, as after a laptop's sleep. */
  static run<T>(store: Store, work: (session: Session) => Promise<T>): Promise<T> {
    return restartIfCut(store.context, () => Session.runWithLease(store, work));
  }

  private static async runWithLease<T>(store: Store, work: (session: Session) => Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      const lease = await Lease.take(store.backend, 'writer');
      try {
        return await work(new Session(store, await StoredContent.open(store), lease));
      } catch (error) {
        // Giving up the lease must not send what was just refused or cancelled.
        store.backend.discardUnflushed?.();
        if (store.context.signal?.aborted) throw error;
        // A gc that revokes a lease also clears the holder's unfinished upload, which fails in its own way.
        if (!(error instanceof GroundLost) && (await lease.isHeld().catch(() => true))) throw error;
        if (attempt === ATTEMPTS) {
          throw new VioError('failed', `Content kept disappearing from ${store.address} while vio wrote to it.`, {
            hint: 'Nothing was published. Run `vio verify`, then try again.',
          });
        }
        store.context.warn('The store changed while vio was writing to it; starting over.');
      } finally {
        await lease.release();
      }
    }
  }

  /**
   * The snapshot exists from the moment that its record does. On any failure, a new one does not. `isLast` says that
   * the session writes nothing more, so that its lease may go at the same time.
   */
  async publish(id: string, record: Buffer, { isCopy = false, isLast = false } = {}): Promise<void> {
    const { backend, context } = this.store;
    const key = recordKey(id);
    if (backend.transact) return this.publishInOneStep(key, record, { isCopy, isLast });
    await this.checkGround();
    context.signal?.throwIfAborted();
    try {
      await backend.put(key, record);
      await this.checkGround();
    } catch (error) {
      // Another push may have published the same record meanwhile, and been told that it is safe.
      if (isCopy && (!(error instanceof GroundLost) || (await backend.stat(markKey(SEALS, key))))) throw error;
      await deleteSealed(backend, [key]).catch(() => {});
      throw error;
    }
    if (!(await seal(backend, key)) && isCopy) throw new GroundLost();
  }

  /** Makes what was written durable, and throws unless the lease and every tarball relied on are still there. */
  async checkGround(): Promise<void> {
    await this.store.backend.flush();
    const [isHeld, isIntact] = await Promise.all([
      this.lease.isHeld(),
      areIntact(this.store, [...this.storedContent.reliedOn]),
    ]);
    if (!isHeld || !isIntact) throw new GroundLost();
  }

  /** On a git store, one push brings the tarball, the record and its seal, and lands only while the lease is there. */
  private async publishInOneStep(
    key: string,
    record: Buffer,
    options: { isCopy: boolean; isLast: boolean },
  ): Promise<void> {
    const { backend } = this.store;
    const tarballs = [...this.storedContent.reliedOn];
    if (!(await areIntact(this.store, tarballs))) throw new GroundLost();
    const hasLanded = await backend.transact!({
      requires: [this.lease.key, ...tarballs.flatMap(({ name }) => [dataKey(name), name + INDEX])],
      put: [
        [key, record],
        [markKey(SEALS, key), new Uint8Array()],
      ],
      delete: options.isLast ? [this.lease.key] : [],
    }).catch(async (error) => {
      // The push may have landed although its answer was lost.
      backend.discardUnflushed?.();
      if (!options.isCopy) await deleteSealed(backend, [key]).catch(() => {});
      throw error;
    });
    if (!hasLanded) throw new GroundLost();
  }
}

/** A folder store is never listed here: NFS may answer a listing from its cache, while `stat` opens the file. */
async function areIntact({ backend, isRemote }: Store, tarballs: Tarball[]): Promise<boolean> {
  const objects =
    isRemote && tarballs.length > MOST_STATS
      ? await backend.list(SNAPSHOTS)
      : await mapConcurrently(
          tarballs.flatMap(({ name }) => [dataKey(name), name + INDEX]),
          16,
          (key) => backend.stat(key),
        );
  const sizes = new Map(objects.map((object) => [object?.key, object?.size]));
  return tarballs.every(({ name, tarballSize }) => sizes.has(name + INDEX) && sizes.get(dataKey(name)) === tarballSize);
}
