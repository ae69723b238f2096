import type { ObjectInfo } from '../../backends/backend';
import { VioError } from '../base/errors';
import { uniqueName } from '../base/hash';
import { encodeChecked } from '../snapshot/checked-json';
import { briefId, newestFirst } from '../snapshot/id';
import { decodeNote, type Lineage, type Note, type NoteBody, Notes } from '../snapshot/notes';
import { decodeRecord, type SnapshotRecord } from '../snapshot/record';
import { CachedFolder } from './cached-folder';
import { isRecordKey, NOTES, ownerOf, RECORD, recordKey, SNAPSHOTS } from './keys';
import { seal } from './seals';
import type { Store } from './store';

const LINEAGE_A_NOTE = 10_000;

/** A store's records and notes as of one moment. */
export class Records {
  /** Newest first, damaged ones included. */
  readonly ids: string[];
  readonly recordShelf: CachedFolder<SnapshotRecord>;
  readonly noteShelf: CachedFolder<Note>;
  private readonly keys = new Map<string, string>();
  private folded: Notes | undefined;

  private constructor(
    private readonly store: Store,
    objects: ObjectInfo[],
    isCached: boolean,
  ) {
    const records = objects.filter(({ key }) => isRecordKey(key));
    const notes = objects.filter(({ key }) => /^notes\/\d+-[0-9a-f]{12}\.json$/.test(key));
    const decode = (bytes: Buffer, key: string) => decodeRecord(bytes, ownerOf(key)!);
    for (const { key } of records) this.keys.set(key.slice(SNAPSHOTS.length, -RECORD.length).replace('/', '#'), key);
    this.ids = newestFirst(this.keys.keys());
    this.recordShelf = new CachedFolder(store, records, decode, isCached ? 'records' : undefined);
    this.noteShelf = new CachedFolder(store, notes, decodeNote, isCached ? 'notes' : undefined);
  }

  /** With `fresh`, nothing comes from a cache, and damage is left to the caller to report. */
  static async open(store: Store, { fresh = false } = {}): Promise<Records> {
    const { backend } = store;
    const objects =
      store.takeListing()?.filter(({ key }) => key.endsWith(RECORD)) ??
      (await Promise.all([backend.list(SNAPSHOTS, RECORD), backend.list(NOTES, RECORD)])).flat();
    return new Records(store, objects, !fresh);
  }

  has(id: string): boolean {
    return this.keys.has(id);
  }

  /** The readable ones, in the order given. */
  async read(ids: string[] = this.ids): Promise<SnapshotRecord[]> {
    return [...(await this.recordShelf.read(ids.map((id) => this.keys.get(id) ?? ''))).values()];
  }

  async get(id: string): Promise<SnapshotRecord> {
    const [record] = await this.read([id]);
    if (record) return record;
    if (this.has(id) && this.recordShelf.damaged.has(recordKey(id))) {
      throw new VioError('damaged', `The record of ${briefId(id)} cannot be read.`, {
        hint: `Mend it with \`vio verify --repair-from STORE\`, or give it up with \`vio rm ${briefId(id)}\`.`,
      });
    }
    throw new VioError('missing', `${briefId(id)} is not in ${this.store.address}.`, {
      hint: 'If another store has it, `vio pull STORE` brings it here.',
    });
  }

  async notes(): Promise<Notes> {
    this.folded ??= new Notes(await this.noteShelf.read());
    return this.folded;
  }

  /** Each note is an object of its own, so any number of machines can add one at once. */
  async addNote(body: NoteBody): Promise<void> {
    const notes = await this.notes();
    const note = { ...body, order: notes.nextOrder() };
    const key = `${NOTES}${note.order}-${uniqueName()}${RECORD}`;
    await this.store.backend.put(key, encodeChecked(note));
    await seal(this.store.backend, key);
    await this.store.backend.flush();
    this.folded = new Notes(new Map([...notes.all, [key, note]]));
  }

  async addLineage(all: Lineage[]): Promise<void> {
    for (let start = 0; start < all.length; start += LINEAGE_A_NOTE) {
      const some = all.slice(start, start + LINEAGE_A_NOTE);
      const snapshots = some.map(({ id, parents, unsettled }) => ({ id, parents, unsettled }));
      await this.addNote({ type: 'lineage', snapshots });
    }
  }
}

/** One record without listing the store. Undefined if it is absent or damaged. */
export async function peekRecord(store: Store, id: string): Promise<SnapshotRecord | undefined> {
  const object = await store.backend.stat(recordKey(id));
  const shelf = new CachedFolder(store, object ? [object] : [], (bytes) => decodeRecord(bytes, id));
  return (await shelf.read()).get(recordKey(id));
}
