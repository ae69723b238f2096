import type { ObjectInfo } from '../../backends/backend';
import { mapConcurrently } from '../base/concurrency';
import { isKind, VioError } from '../base/errors';
import { LIMITS } from '../base/limits';
import { readJsonCache, writeJsonCache } from '../base/local-files';
import type { Store } from './store';

type Cached<T> = [key: string, size: number, time: number, value: T];

/** In a local store, up to this many objects are quicker to read than the cache. */
const WORTH_CACHING = 64;

/** The small JSON objects in one folder of a store, as of one listing, read through a local cache. */
export class CachedFolder<T> {
  /** By key, why an object could not be read. */
  readonly damaged = new Map<string, VioError>();
  readonly objects: Map<string, ObjectInfo>;
  private readonly values = new Map<string, T>();
  private cache: 'unread' | 'current' | 'stale' = 'unread';

  constructor(
    private readonly store: Store,
    objects: ObjectInfo[],
    private readonly decode: (bytes: Buffer, key: string) => T,
    /** The name of the cache file. Without one, everything comes from the store, and damage gets no warning. */
    private readonly cacheName?: string,
  ) {
    this.objects = new Map(objects.map((object) => [object.key, object]));
  }

  /** Leaves out objects that are damaged, with a warning, and those deleted since the listing. */
  async read(keys: string[] = [...this.objects.keys()]): Promise<Map<string, T>> {
    const file = this.cacheName && this.store.cacheFile(this.cacheName);
    if (file && this.cache === 'unread' && (this.store.isRemote || keys.length > WORTH_CACHING)) this.useCache(file);
    const unread = keys.filter((key) => this.objects.has(key) && !this.values.has(key) && !this.damaged.has(key));
    const known = this.values.size;
    await mapConcurrently(unread, 32, (key) => this.fetch(this.objects.get(key)!));
    const fetched = this.values.size - known;
    const isWorthSaving = this.store.isRemote ? fetched > 0 : fetched > WORTH_CACHING;
    if (this.cache === 'current' && isWorthSaving) this.cache = 'stale';
    if (this.cache === 'stale') this.saveCache(file!);

    const found = new Map<string, T>();
    for (const key of keys) if (this.values.has(key)) found.set(key, this.values.get(key)!);
    return found;
  }

  private useCache(file: string): void {
    this.cache = 'current';
    for (const [key, size, time, value] of readJsonCache<Cached<T>[]>(file) ?? []) {
      const object = this.objects.get(key);
      if (object?.size === size && object.time === time) this.values.set(object.key, value);
      else this.cache = 'stale';
    }
  }

  private saveCache(file: string): void {
    const items = [...this.values].map(([key, value]): Cached<T> => {
      const { size, time } = this.objects.get(key)!;
      return [key, size, time, value];
    });
    writeJsonCache(file, items);
    this.cache = 'current';
  }

  private async fetch({ key, size }: ObjectInfo): Promise<void> {
    this.store.context.signal?.throwIfAborted();
    try {
      if (size > LIMITS.recordBytes) throw new VioError('damaged', 'it is larger than the format allows');
      this.values.set(key, this.decode(await this.store.backend.get(key), key));
    } catch (error) {
      if (isKind(error, 'missing')) return;
      if (!isKind(error, 'damaged')) throw error;
      this.damaged.set(key, error);
      if (this.cacheName) this.store.warnDamaged(key, error);
    }
  }
}
