import { join } from 'node:path';
import { isKind } from '../../base/errors';
import type { Project } from '../../project/project';
import { gc } from '../../store/gc/gc';
import { recordKey } from '../../store/keys';
import { Records } from '../../store/records';
import { deleteSealed } from '../../store/seals';
import type { Store } from '../../store/store';
import { transfer } from '../../store/transfer';

/** A store in git's folder, where runs wait while their own store is away or full. */
export function openOutbox(project: Project): Promise<Store> {
  return project.stores.open('create', {
    backend: 'posix',
    location: join(project.repository.gitFolder, 'vio', 'outbox'),
  });
}

/** Moves a snapshot from the outbox to its store. */
export async function sendOn(outbox: Store, store: Store, id: string): Promise<void> {
  await transfer(outbox, store, await Records.open(outbox), [id], { mayUseTarget: true });
}

/** Removes snapshots that have served their purpose. With `freesSpace`, their tarballs go too. It never fails. */
export async function dropSnapshots(store: Store, ids: (string | undefined)[], freesSpace = false): Promise<void> {
  const present = ids.filter((id) => id !== undefined);
  if (present.length === 0) return;
  try {
    await deleteSealed(store.backend, present.map(recordKey));
    if (freesSpace) await gc(store, { wait: 0, only: ({ owner }) => present.some((id) => id === owner) });
  } catch {
    // A hidden snapshot or its tarball stays behind, which harms nothing.
  }
}

/** Whether the store is to blame, so that the outbox may do better. */
export function isStoreFailure(error: unknown): error is Error {
  return isKind(error, 'failed', 'missing', 'transient', 'damaged');
}
