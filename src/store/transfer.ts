import { mapConcurrently } from '../base/concurrency';
import { isKind, VioError } from '../base/errors';
import { briefId, newestFirst } from '../snapshot/id';
import { decodeNote, type Lineage, type Note } from '../snapshot/notes';
import { decodeRecord } from '../snapshot/record';
import { recordKey } from './keys';
import { VERIFY_HINT } from './read/pages';
import { Records } from './records';
import { seal } from './seals';
import type { Store } from './store';
import { copyContent } from './write/copy';
import { Session } from './write/session';

export interface Transferred {
  /** The ids that were copied, oldest first. */
  snapshots: string[];
  /** How many of those asked for were there already. */
  present: number;
  notes: number;
  bytes: number;
  /** All ids that the target has now. */
  atTarget: string[];
}

/**
 * Copies snapshots, all by default, with their tags and annotations. Each gets a new tarball of just what the target
 * lacks of it, and is published before the next begins, so an interrupted transfer loses only the one under way.
 */
export async function transfer(from: Store, to: Store, source: Records, ids?: string[]): Promise<Transferred> {
  const target = await Records.open(to);
  const asked = newestFirst(new Set(ids ?? source.ids)).reverse();
  const lacking = asked.filter((id) => !target.has(id));
  const result: Transferred = {
    snapshots: [],
    present: asked.length - lacking.length,
    notes: 0,
    bytes: 0,
    atTarget: [],
  };
  const damaged = new Map<string, string>();

  const copyAll = async (session: Session) => {
    const done = new Set(result.snapshots);
    for (const id of lacking.filter((id) => !done.has(id))) {
      try {
        await source.get(id);
        result.bytes += await copySnapshot(session, from, id);
        result.snapshots.push(id);
      } catch (error) {
        // One that is removed while this runs is no longer asked for.
        if (!isKind(error, 'damaged', 'missing')) throw error;
        if (await from.backend.stat(recordKey(id))) damaged.set(id, `${briefId(id)}: ${error.message}`);
      }
    }
  };
  await source.read(lacking);
  if (lacking.length > 0) await Session.run(to, copyAll);

  const notes = [...(await source.notes()).all].filter(ids ? concerns(new Set(ids), await source.notes()) : () => true);
  const keys = notes.map(([key]) => key).filter((key) => !target.noteShelf.objects.has(key));
  await mapConcurrently(keys, 16, (key) => copyNote(from, to, key));
  await to.backend.flush();
  result.notes = keys.length;
  if (ids && lacking.length > 0) await noteSkippedAncestors(source, target, asked);

  if (damaged.size === 0) return { ...result, atTarget: [...target.ids, ...result.snapshots] };
  const message = `Copied ${result.snapshots.length}, but not these, which are damaged in ${from.address}:`;
  throw new VioError('damaged', message, { details: [...damaged.values()], hint: VERIFY_HINT });
}

/** The record is copied byte for byte. */
async function copySnapshot(session: Session, from: Store, id: string): Promise<number> {
  const { store: to, storedContent } = session;
  const bytes = await from.backend.get(recordKey(id));
  storedContent.reliedOn.clear();
  const written = await copyContent(decodeRecord(bytes, id), { from: [from], to, storedContent, action: 'Copying' });
  await session.publish(id, bytes, { isCopy: true });
  return written + bytes.length;
}

export async function copyNote(from: Store, to: Store, key: string): Promise<void> {
  const bytes = await from.backend.get(key);
  decodeNote(bytes);
  await to.backend.put(key, bytes);
  await seal(to.backend, key);
}

/** A tag's whole story goes along, so that both stores agree on where it points. */
function concerns(ids: Set<string>, { all }: { all: ReadonlyMap<string, Note> }) {
  const names = new Set(
    [...all.values()].flatMap((note) => (note.type === 'tag' && ids.has(note.id!) ? note.name : [])),
  );
  return ([, note]: [string, Note]) =>
    note.type === 'tag' ? names.has(note.name) : note.type === 'annotation' ? ids.has(note.id) : true;
}

/** Lets the target follow history through ancestors that were not asked for. Only their ids travel. */
async function noteSkippedAncestors(source: Records, target: Records, copied: string[]): Promise<void> {
  const known = new Set([...target.ids, ...(await target.notes()).lineage.map(({ id }) => id)]);
  const asked = new Set(copied);
  const records = new Map((await source.read()).map((record) => [record.id, record]));
  const skipped: Lineage[] = [];
  const reached = new Set(copied);
  for (const id of reached) {
    const record = records.get(id);
    if (!record || known.has(id)) continue;
    if (!asked.has(id)) skipped.push({ id, parents: record.parents, unsettled: record.unsettled });
    for (const parent of record.parents) reached.add(parent);
  }
  await target.addLineage(skipped);
}
