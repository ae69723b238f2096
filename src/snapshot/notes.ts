import { addToGroup } from '../base/groups';
import { decodeChecked, is } from './checked-json';
import { ID } from './id';
import type { SnapshotRecord } from './record';
import type { Snapshot } from './snapshot';

export type NoteBody =
  /** A null id withdraws the tag. */
  | { type: 'tag'; name: string; id: string | null }
  | { type: 'annotation'; id: string; message?: string; meta: Record<string, string>; unset: string[] }
  /** The parents of snapshots that a store lacks, so that history can be followed through them. */
  | { type: 'lineage'; snapshots: Lineage[] };

export type Lineage = Pick<SnapshotRecord, 'id' | 'parents' | 'unsettled'>;

/** `order` is the time in Unix milliseconds, raised above every note that the writer saw, so that clocks may differ. */
export type Note = NoteBody & { order: number };

const id = is.like(ID);
const SHAPES = new Map([
  ['tag', is.object({ name: is.text, id: (value) => value === null || id(value) })],
  ['annotation', is.object({ id, message: is.optional(is.text), meta: is.map(is.text), unset: is.list(is.text) })],
  [
    'lineage',
    is.object({
      snapshots: is.list(is.object({ id, parents: is.list(id), unsettled: is.optional(is.map(is.list(is.text))) })),
    }),
  ],
]);

export function decodeNote(bytes: Buffer): Note {
  const common = is.object({ type: is.text, order: is.number });
  return decodeChecked<Note>(bytes, (value) => common(value) && (SHAPES.get((value as Note).type)?.(value) ?? true));
}

/** The tags and annotations that result from a store's notes. Stores with the same notes get the same result. */
export class Notes {
  /** From name to id. The snapshot may be one that this store lacks. */
  readonly tags = new Map<string, string>();
  readonly lineage: Lineage[] = [];
  private readonly annotations = new Map<string, Extract<Note, { type: 'annotation' }>[]>();
  private readonly tagsOf = new Map<string, string[]>();

  /** Notes by key. */
  constructor(readonly all: ReadonlyMap<string, Note>) {
    const ordered = [...all].sort(([keyA, a], [keyB, b]) => a.order - b.order || (keyA < keyB ? -1 : 1));
    for (const [, note] of ordered) {
      if (note.type === 'tag' && note.id) this.tags.set(note.name, note.id);
      else if (note.type === 'tag') this.tags.delete(note.name);
      else if (note.type === 'annotation') addToGroup(this.annotations, note.id, note);
      else if (note.type === 'lineage') for (const snapshot of note.snapshots) this.lineage.push(snapshot);
    }
    for (const name of [...this.tags.keys()].sort()) addToGroup(this.tagsOf, this.tags.get(name)!, name);
  }

  nextOrder(): number {
    return [...this.all.values()].reduce((latest, note) => Math.max(latest, note.order + 1), Date.now());
  }

  apply(record: SnapshotRecord): Snapshot {
    let { message, meta } = record;
    for (const annotation of this.annotations.get(record.id) ?? []) {
      message = annotation.message ?? message;
      meta = { ...meta, ...annotation.meta };
      for (const key of annotation.unset) delete meta[key];
    }
    const { id, commit, time, parents, author, host, kind, scope, branch, dirty, files, bytes, metrics, params } =
      record;
    const tags = this.tagsOf.get(id) ?? [];
    const head = { id, commit, time, message, meta, parents, author, host, kind, scope, branch, dirty, files, bytes };
    return Object.assign(head, { tags, metrics, params, problems: record.problems ?? [] }, optionalFields(record));
  }
}

function optionalFields(record: SnapshotRecord): Partial<Snapshot> {
  const names = (['codeSaved', 'runFolder', 'ownKeys', 'valuesOf', 'run'] as const).filter(
    (name) => record[name] !== undefined,
  );
  return Object.fromEntries(names.map((name) => [name, record[name]]));
}
