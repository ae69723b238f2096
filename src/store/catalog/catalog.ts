import type { ObjectInfo } from '../../../backends/backend';
import { mapConcurrently, Turns } from '../../base/concurrency';
import { isKind } from '../../base/errors';
import type { Hash } from '../../base/hash';
import { MiB } from '../../base/limits';
import { timestampOf } from '../../snapshot/id';
import type { SnapshotRecord } from '../../snapshot/record';
import { dataKey, INDEX, isIndexKey, ownerOf, SNAPSHOTS } from '../keys';
import { fetchIndex, forgetOtherIndexes } from './index-cache';
import type { IndexSource } from './index-source';
import { Locator } from './locator';
import { NOWHERE, RowTable, type Sort } from './row-table';
import type { TarballIndex } from './tarball-index';

/** A tarball or a stack, with its index. */
export interface Tarball extends TarballIndex {
  name: string;
}

export interface Place {
  tarball: Tarball;
  row: number;
}

export interface CatalogOptions {
  /** For writers: the catalog leaves out the tarballs that this accepts, and any that is missing or of the wrong size. */
  avoid?: (name: string) => boolean;
}

/** Up to this many indexes that the locator does not cover yet, of this size in all, are opened rather than added to it. */
const MOST_UNCOVERED_INDEXES = 16;
const MOST_UNCOVERED_BYTES = 32 * MiB;
const PARALLEL_READS = 16;

/** Tells which tarball holds a hash. It opens indexes only as they are needed: call `prepare` before `has` or `find`. */
export class Catalog {
  /** Grows whenever a listing differs from the one before. */
  version = 0;
  /** Each index, by name. The size and time of a local one are looked up only when needed, as there may be thousands. */
  private listing = new Map<string, ObjectInfo | undefined>();
  private table = new RowTable<Tarball>();
  /** By name, the indexes that were opened. Undefined for one that turned out unusable. */
  private readonly opened = new Map<string, Tarball | undefined>();
  private locator: Locator | undefined;
  /** Timestamps of snapshots whose tarballs are likely to be needed, the likeliest group first. */
  private hints: [Set<string>, Set<string>] = [new Set(), new Set()];
  /** One change to the catalog at a time. */
  private readonly turns = new Turns();

  private constructor(
    private readonly store: IndexSource,
    private readonly options: CatalogOptions,
  ) {}

  static async open(store: IndexSource, options: CatalogOptions = {}): Promise<Catalog> {
    const catalog = new Catalog(store, options);
    await catalog.refresh();
    return catalog;
  }

  /** Lists the store again. */
  refresh(): Promise<void> {
    return this.turns.take(async () => {
      const before = this.listing;
      this.listing = await this.list();
      if (before.size === this.listing.size && this.names().every((name) => before.has(name))) return;
      this.version++;
      this.locator = undefined;
      this.table = new RowTable();
      for (const [name, tarball] of this.opened) {
        if (tarball && this.listing.has(name)) this.table.addAll(tarball);
        else this.opened.delete(name);
      }
    });
  }

  names(): string[] {
    return [...this.listing.keys()];
  }

  isEmpty(): boolean {
    for (const name of this.listing.keys()) if (!this.options.avoid?.(name)) return false;
    return true;
  }

  /** Lets a new clone read a snapshot without opening every index. */
  expect(record: SnapshotRecord): void {
    this.hints[0].add(timestampOf(record.id));
    for (const timestamp of record.needs) this.hints[1].add(timestamp);
  }

  /** Opens indexes until each hash that the store has is known, or with `everyCopy` until all its places are. */
  prepare(hashes: readonly Hash[], sort: Sort, everyCopy = false): Promise<void> {
    return this.turns.take(async () => {
      let wanted = hashes;
      const isDone = () => {
        if (this.opened.size >= this.listing.size) return true;
        if (!everyCopy) wanted = wanted.filter((hash) => !this.has(hash, sort));
        return wanted.length === 0;
      };
      for (const timestamps of this.hints) {
        if (timestamps.size === 0) continue;
        if (isDone()) return;
        await this.openAll(this.names().filter((name) => timestamps.has(timestampOf(ownerOf(name) ?? ''))));
        timestamps.clear();
      }
      if (isDone()) return;
      this.locator ??= await this.openLocator();
      while (!isDone()) {
        const names = new Set<string>();
        for (const hash of wanted) {
          const suggested = this.locator.suggest(hash).filter((name) => this.canOpen(name));
          for (const name of everyCopy ? suggested : suggested.slice(0, 1)) names.add(name);
        }
        if (names.size === 0) return;
        await this.openAll([...names]);
      }
    });
  }

  has(hash: Hash, sort: Sort): boolean {
    return this.table.find(hash, sort) !== NOWHERE;
  }

  find(hash: Hash, sort: Sort, accept?: (tarball: Tarball, row: number) => boolean): Place | undefined {
    const { table } = this;
    for (let slot = table.find(hash, sort); slot !== NOWHERE; slot = table.find(hash, sort, slot)) {
      const place = { tarball: table.ownerAt(slot), row: table.rowAt(slot) };
      if (!accept || accept(place.tarball, place.row)) return place;
    }
    return undefined;
  }

  /** Opens every index. */
  async tarballs(): Promise<Tarball[]> {
    await this.turns.take(() => this.openAll(this.names()));
    return [...this.opened.values()].filter((tarball) => tarball !== undefined);
  }

  /** Takes in a tarball that this process has just written. */
  add(tarball: Tarball): void {
    this.listing.set(tarball.name, undefined);
    this.opened.set(tarball.name, tarball);
    this.table.addAll(tarball);
  }

  private async list(): Promise<Map<string, ObjectInfo | undefined>> {
    const { backend, isRemote } = this.store;
    const listing = new Map<string, ObjectInfo | undefined>();
    const keys = isRemote ? undefined : await backend.keys?.(SNAPSHOTS, INDEX);
    const objects = keys ? [] : await backend.list(SNAPSHOTS, INDEX);
    for (const key of keys?.filter(isIndexKey) ?? []) listing.set(key.slice(0, -INDEX.length), undefined);
    for (const object of objects) if (isIndexKey(object.key)) listing.set(object.key.slice(0, -INDEX.length), object);
    forgetOtherIndexes(this.store, objects);
    return listing;
  }

  private async describe(name: string): Promise<ObjectInfo | undefined> {
    return this.listing.get(name) ?? this.store.backend.stat(name + INDEX);
  }

  private canOpen(name: string): boolean {
    return !this.opened.has(name) && this.listing.has(name) && !this.options.avoid?.(name);
  }

  private async openAll(names: string[]): Promise<void> {
    const closed = names.filter((name) => this.canOpen(name));
    await mapConcurrently(closed, PARALLEL_READS, async (name) => {
      const { avoid } = this.options;
      const [index, object] = await Promise.all([this.read(name), avoid && this.store.backend.stat(dataKey(name))]);
      const tarball = index && (!avoid || object?.size === index.tarballSize) ? { name, ...index } : undefined;
      this.opened.set(name, tarball);
      if (tarball) this.table.addAll(tarball);
    });
  }

  private async openLocator(): Promise<Locator> {
    const locator = new Locator(this.store.cacheFile('locator'));
    const covered = locator.covered();
    const uncovered = this.names().filter((name) => !covered.has(name) && !this.options.avoid?.(name));
    if (await this.areCheapToOpen(uncovered)) {
      await this.openAll(uncovered);
      return locator;
    }
    await mapConcurrently(uncovered, PARALLEL_READS, async (name) => {
      const index = this.opened.has(name) ? this.opened.get(name) : await this.read(name);
      if (index) locator.add(name, index.rows);
    });
    locator.settle((name) => this.listing.has(name));
    return locator;
  }

  private async areCheapToOpen(names: string[]): Promise<boolean> {
    if (names.length <= 1) return true;
    if (names.length > MOST_UNCOVERED_INDEXES) return false;
    const indexes = await Promise.all(names.map((name) => this.describe(name)));
    return indexes.reduce((sum, index) => sum + (index?.size ?? 0), 0) <= MOST_UNCOVERED_BYTES;
  }

  private async read(name: string): Promise<TarballIndex | undefined> {
    this.store.context.signal?.throwIfAborted();
    try {
      const object = await this.describe(name);
      return object && (await fetchIndex(this.store, object));
    } catch (error) {
      if (isKind(error, 'damaged')) this.store.warnDamaged(name + INDEX, error);
      else if (!isKind(error, 'missing')) throw error;
      return undefined;
    }
  }
}
