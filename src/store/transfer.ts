import { isKind, VioError } from '../base/errors';
import { briefId } from '../snapshot/id';
import { decodeRecord } from '../snapshot/record';
import { findIncomplete } from './check/snapshots';
import { gc } from './gc/gc';
import { recordKey } from './keys';
import { VERIFY_HINT } from './read/pages';
import { Records } from './records';
import type { Store } from './store';
import { copyNotes, type MovedTag, noteSkippedAncestors } from './transfer-notes';
import { copyContent } from './write/copy';
import { Session } from './write/session';

export interface Transferred {
  /** The ids that were copied, oldest first. */
  snapshots: string[];
  /** Those of `snapshots` that the target had already, but damaged. */
  resent: string[];
  /** How many of those asked for were there already. */
  present: number;
  notes: number;
  /** The target's tags that now name another snapshot, or none. */
  movedTags: MovedTag[];
  bytes: number;
  /** All ids that the target has now. */
  atTarget: string[];
}

export interface TransferOptions {
  /** Also copy the snapshots that the target has but cannot restore. To find them, it reads all the target's indexes. */
  resend?: boolean;
  /** The source may list content that only the target holds. */
  mayUseTarget?: boolean;
}

/**
 * Copies snapshots, all by default, with their tags and annotations. Each gets a new tarball of just what the target
 * lacks of it, and is published before the next begins, so an interrupted transfer loses only the one under way.
 */
export async function transfer(
  from: Store,
  to: Store,
  source: Records,
  ids?: string[],
  { resend = false, mayUseTarget = false }: TransferOptions = {},
): Promise<Transferred> {
  const target = await Records.open(to);
  const asked = await oldestFirst(source, ids ?? source.ids);
  const known = asked.filter((id) => target.has(id));
  const incomplete = resend ? await findIncomplete(to, target, known) : new Set<string>();
  const lacking = asked.filter((id) => !target.has(id) || incomplete.has(id));

  const { copied, bytes, failures } = await copySnapshots(mayUseTarget ? [from, to] : [from], to, source, lacking);
  const { notes, movedTags } = await copyNotes({ from, to, source, target }, ids);
  if (ids && lacking.length > 0) await noteSkippedAncestors(source, target, asked);
  const resent = copied.filter((id) => incomplete.has(id));
  if (resent.length > 0) await clearDamagedTarballs(to);

  if (failures.length > 0) {
    const message = `Copied ${copied.length}, but not these, which are damaged in ${from.address}:`;
    throw new VioError('damaged', message, { details: failures, hint: VERIFY_HINT });
  }
  const atTarget = [...new Set([...target.ids, ...copied])];
  return { snapshots: copied, resent, present: asked.length - lacking.length, notes, movedTags, bytes, atTarget };
}

/** Parents before their children, so that the order of arrival in the target agrees with history. */
async function oldestFirst(source: Records, ids: string[]): Promise<string[]> {
  const wanted = new Set(ids);
  const ordered = (await source.ordered()).filter((id) => wanted.has(id)).reverse();
  // `ordered` may leave out a damaged record, which must be tried so that it is reported.
  return [...new Set([...ordered, ...wanted])];
}

async function copySnapshots(from: Store[], to: Store, source: Records, ids: string[]) {
  const copied = new Set<string>();
  const failures = new Map<string, string>();
  let bytes = 0;
  // This runs again from its start if the session loses its lease.
  const copyTheRest = async (session: Session) => {
    for (const id of ids.filter((id) => !copied.has(id))) {
      try {
        await source.get(id);
        bytes += await copySnapshot(session, from, id);
        copied.add(id);
      } catch (error) {
        if (!isKind(error, 'damaged', 'missing')) throw error;
        const wasRemovedMeanwhile = !(await from[0]!.backend.stat(recordKey(id)));
        if (!wasRemovedMeanwhile) failures.set(id, `${briefId(id)}: ${error.message}`);
      }
    }
  };
  await source.read(ids);
  if (ids.length > 0) await Session.run(to, copyTheRest);
  return { copied: [...copied], bytes, failures: [...failures.values()] };
}

/** The record is copied byte for byte. */
async function copySnapshot(session: Session, from: Store[], id: string): Promise<number> {
  const { store: to, storedContent } = session;
  const bytes = await from[0]!.backend.get(recordKey(id));
  storedContent.reliedOn.clear();
  const written = await copyContent(decodeRecord(bytes, id), { from, to, storedContent, action: 'Copying' });
  await session.publish(id, bytes, { isCopy: true });
  return written + bytes.length;
}

/** Deletes the damaged tarballs whose content has a sound copy again. Other damage in the store may prevent it. */
export async function clearDamagedTarballs(store: Store): Promise<void> {
  try {
    await gc(store, { only: ({ isDamaged }) => isDamaged });
  } catch (error) {
    if (!isKind(error, 'damaged', 'missing')) throw error;
  }
}
