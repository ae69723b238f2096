import { isKind } from '../../base/errors';
import { decodeRecord } from '../../snapshot/record';
import { NOTES, ownerOf, recordKey } from '../../store/keys';
import { seal } from '../../store/seals';
import type { Store } from '../../store/store';
import { clearDamagedTarballs } from '../../store/transfer';
import { copyNote } from '../../store/transfer-notes';
import { copyContent } from '../../store/write/copy';
import { Session } from '../../store/write/session';
import { type Verdict, type VerifyOptions, verify } from './verify';

/**
 * Mends a store with what another one has, and returns what it found before and what is left. The other store need not
 * have the same snapshots, only the same content.
 */
export async function repair(
  store: Store,
  other: Store,
  options: VerifyOptions,
): Promise<{ before: Verdict; after: Verdict }> {
  const before = await verify(store, options);
  if (before.ok) return { before, after: before };
  const keys = before.objects.map(({ key }) => key);
  const ids = new Set([...before.damaged.map(({ id }) => id), ...keys.flatMap((key) => ownerOf(key) ?? [])]);
  const from = [store.uncached(), other];

  for (const key of keys.filter((key) => key.startsWith(NOTES))) await ifMendable(copyNote(other, store, key));
  await Session.run(store, async (session) => {
    const mend = async (id: string) => {
      const key = recordKey(id);
      const isRecordDamaged = keys.includes(key);
      const bytes = await (isRecordDamaged ? other : store).backend.get(key);
      await copyContent(decodeRecord(bytes, id), {
        from,
        to: store,
        storedContent: session.storedContent,
        action: 'Repairing',
      });
      await session.checkGround();
      if (!isRecordDamaged) return;
      await store.backend.put(key, bytes);
      await seal(store.backend, key);
    };
    for (const id of ids) await ifMendable(mend(id));
    await session.checkGround();
  });
  await clearDamagedTarballs(store);
  return { before, after: await verify(store, options) };
}

/** Goes on if the other store lacks a sound copy too. The second verify then reports that damage. */
async function ifMendable(step: Promise<unknown>): Promise<void> {
  await step.catch((error) => {
    if (!isKind(error, 'damaged', 'missing')) throw error;
  });
}
