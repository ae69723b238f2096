import type { ObjectInfo } from '../../backends/backend';
import { VioError } from '../base/errors';
import { uniqueName } from '../base/hash';
import { count } from '../base/text';
import { encodeChecked } from '../snapshot/checked-json';
import { briefId, newestFirst, timeOf } from '../snapshot/id';
import { decodeNote, type Lineage, type Note, type NoteBody, Notes } from '../snapshot/notes';
import { childrenFirst } from '../snapshot/order';
import { decodeRecord, type SnapshotRecord } from '../snapshot/record';
import { CachedFolder } from './cached-folder';
import { arrivedInOrder, isInFuture } from './clocks';
import { isNoteKey, isRecordKey, NOTES, ownerOf, RECORD, recordKey, SNAPSHOTS } from './keys';
import { findLost, seal } from './seals';
import type { Store } from './store';

const SNAPSHOTS_PER_LINEAGE_NOTE = 10_000;

/** A store's records and notes as of one moment. */
export class Records {
  /** By the time in each id, newest first, damaged ones included. For the order that users see, call `ordered`. */
  readonly ids: string[];
  readonly recordFolder: CachedFolder<SnapshotRecord>;
  readonly noteFolder: CachedFolder<Note>;
  private readonly keys = new Map<string, string>();
  private currentNotes: Notes | undefined;
  private lostIds: string[] | undefined;

  private constructor(
    private readonly store: Store,
    objects: ObjectInfo[],
    private readonly isCached: boolean,
    /** All keys of the store, if they were listed anyway. */
    private readonly allKeys: string[] | undefined,
  ) {
    const records = objects.filter(({ key }) => isRecordKey(key));
    const notes = objects.filter(({ key }) => isNoteKey(key));
    const decode = (bytes: Buffer, key: string) => decodeRecord(bytes, ownerOf(key)!);
    for (const { key } of records) this.keys.set(key.slice(SNAPSHOTS.length, -RECORD.length).replace('/', '#'), key);
    this.ids = newestFirst(this.keys.keys());
    this.recordFolder = new CachedFolder(store, records, decode, isCached ? 'records' : undefined);
    this.noteFolder = new CachedFolder(store, notes, decodeNote, isCached ? 'notes' : undefined);
  }

  /** With `fresh`, nothing comes from a cache, and damage is left to the caller to report. */
  static async open(store: Store, { fresh = false } = {}): Promise<Records> {
    const { backend } = store;
    const listing = store.takeListing();
    const objects =
      listing ?? (await Promise.all([backend.list(SNAPSHOTS, RECORD), backend.list(NOTES, RECORD)])).flat();
    const allKeys = listing?.map(({ key }) => key);
    return new Records(store, objects, !fresh, allKeys);
  }

  has(id: string): boolean {
    return this.keys.has(id);
  }

  /** The readable ones, in the order given. Without `ids`, all of them: newest first, and each before its parents. */
  async read(ids?: string[]): Promise<SnapshotRecord[]> {
    const keys = (ids ?? this.ids).map((id) => this.keys.get(id) ?? '');
    const byKey = await this.recordFolder.read(keys);
    if (ids) return [...byKey.values()];
    await this.warnOfOddities();
    const ordered = childrenFirst([...byKey.values()], (await this.notes()).lineage);
    return ordered.map((id) => byKey.get(this.keys.get(id)!)!);
  }

  /** The ids in the order of `read()`. It reads no record unless the listing suggests that a clock was wrong. */
  async ordered(): Promise<string[]> {
    const objectOf = (id: string) => this.recordFolder.objects.get(this.keys.get(id)!)!;
    if (!arrivedInOrder(this.ids, objectOf)) return (await this.read()).map(({ id }) => id);
    await this.warnOfOddities();
    return this.ids;
  }

  async get(id: string): Promise<SnapshotRecord> {
    const [record] = await this.read([id]);
    if (record) return record;
    if (this.has(id) && this.recordFolder.damaged.has(recordKey(id))) {
      throw new VioError('damaged', `The record of ${briefId(id)} cannot be read.`, { hint: mendOrGiveUp(id) });
    }
    throw new VioError('missing', `${briefId(id)} is not in ${this.store.address}.`, {
      hint: 'If another store has it, `vio pull STORE` brings it here.',
    });
  }

  /** The snapshots whose record is gone although `vio rm` did not remove it. */
  async lost(): Promise<string[]> {
    const isAccountedFor = (key: string) => key.startsWith(NOTES) || this.recordFolder.objects.has(key);
    this.lostIds ??= (await findLost(this.store.backend, isAccountedFor, this.allKeys)).map((key) => ownerOf(key)!);
    return this.lostIds;
  }

  async notes(): Promise<Notes> {
    this.currentNotes ??= new Notes(await this.noteFolder.read());
    return this.currentNotes;
  }

  /** Each note is an object of its own, so any number of machines can add one at once. */
  async addNote(body: NoteBody): Promise<void> {
    const notes = await this.notes();
    const note = { ...body, order: notes.nextOrder() };
    const key = `${NOTES}${note.order}-${uniqueName()}${RECORD}`;
    await this.store.backend.put(key, encodeChecked(note));
    await seal(this.store.backend, key);
    await this.store.backend.flush();
    this.currentNotes = new Notes(new Map([...notes.all, [key, note]]));
  }

  async addLineage(all: Lineage[]): Promise<void> {
    for (let start = 0; start < all.length; start += SNAPSHOTS_PER_LINEAGE_NOTE) {
      const some = all.slice(start, start + SNAPSHOTS_PER_LINEAGE_NOTE);
      const snapshots = some.map(({ id, parents, unsettled }) => ({ id, parents, unsettled }));
      await this.addNote({ type: 'lineage', snapshots });
    }
  }

  /** Warns of what makes the list of snapshots misleading: a lost record, or a time in the future. */
  private async warnOfOddities(): Promise<void> {
    if (!this.isCached) return;
    const [lost, ...moreLost] = await this.lost();
    if (lost) {
      const others = moreLost.length > 0 ? `, and ${count(moreLost.length, 'other')} that \`vio verify\` lists` : '';
      this.store.warnOnce(`The record of ${briefId(lost)} is missing${others}. ${mendOrGiveUp(lost)}`);
    }
    const [newest] = this.ids;
    if (newest && isInFuture(newest)) {
      this.store.warnOnce(
        `${briefId(newest)} is dated in the future, ${timeOf(newest).toISOString()}. ` +
          'Check the clock of this machine, and of the one that saved it.',
      );
    }
  }
}

export function mendOrGiveUp(id: string): string {
  return `Mend it with \`vio verify --repair-from STORE\`, or give it up with \`vio rm ${briefId(id)}\`.`;
}

/** One record without listing the store. Undefined if it is absent or damaged. */
export async function peekRecord(store: Store, id: string): Promise<SnapshotRecord | undefined> {
  const object = await store.backend.stat(recordKey(id));
  const folder = new CachedFolder(store, object ? [object] : [], (bytes) => decodeRecord(bytes, id));
  return (await folder.read()).get(recordKey(id));
}
