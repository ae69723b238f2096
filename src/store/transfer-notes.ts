import { mapConcurrently } from '../base/concurrency';
import { decodeNote, type Lineage, type Note, Notes } from '../snapshot/notes';
import type { Records } from './records';
import { seal } from './seals';
import type { Store } from './store';

export interface MovedTag {
  name: string;
  /** The id that it named before. */
  from: string;
  /** Null if the tag was deleted. */
  to: string | null;
}

interface Ends {
  from: Store;
  to: Store;
  source: Records;
  target: Records;
}

/** Copies the notes that the target lacks: all of them, or those about the snapshots in `ids`. */
export async function copyNotes({ from, to, source, target }: Ends, ids: string[] | undefined) {
  const all = [...(await source.notes()).all];
  const wanted = ids ? notesAbout(new Set(ids), all) : all;
  const lacking = wanted.filter(([key]) => !target.noteFolder.objects.has(key));
  const hasTags = lacking.some(([, note]) => note.type === 'tag');
  const movedTags = hasTags ? findMovedTags(await target.notes(), lacking) : [];
  await mapConcurrently(lacking, 16, ([key]) => copyNote(from, to, key));
  await to.backend.flush();
  return { notes: lacking.length, movedTags };
}

export async function copyNote(from: Store, to: Store, key: string): Promise<void> {
  const bytes = await from.backend.get(key);
  // Throws if the note is damaged.
  decodeNote(bytes);
  await to.backend.put(key, bytes);
  await seal(to.backend, key);
}

/** Of a tag that ever named one of the snapshots, every note is copied, so that both stores agree on where it points. */
function notesAbout(ids: Set<string>, notes: [string, Note][]): [string, Note][] {
  const tagNames = new Set<string>();
  for (const [, note] of notes) {
    if (note.type === 'tag' && note.id && ids.has(note.id)) tagNames.add(note.name);
  }
  return notes.filter(([, note]) => {
    if (note.type === 'tag') return tagNames.has(note.name);
    if (note.type === 'annotation') return ids.has(note.id);
    return true;
  });
}

function findMovedTags(before: Notes, added: [string, Note][]): MovedTag[] {
  const after = new Notes(new Map([...before.all, ...added]));
  const all = [...before.tags].map(([name, from]) => ({ name, from, to: after.tags.get(name) ?? null }));
  return all.filter(({ from, to }) => from !== to);
}

/** Lets the target follow history through ancestors that were not asked for. Only their ids travel. */
export async function noteSkippedAncestors(source: Records, target: Records, copied: string[]): Promise<void> {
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
