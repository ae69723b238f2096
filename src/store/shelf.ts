import type { ObjectInfo } from '../../backends/backend';
import { mapConcurrently } from '../base/concurrency';
import { isKind, VioError } from '../base/errors';
import { LIMITS } from '../base/limits';
import { readJsonCache, writeJsonCache } from '../base/local-files';
import type { Store } from './store';

type Cached<T> = [key: string, size: number, time: number, value: T];

/** Reading this few local files is quicker than reading their cache. */
const WORTH_CACHING = 64;

/** The small JSON objects in one folder of a store, as of one listing, read through a local cache. */
export class Shelf<T> {
  /** By key, why an object could not be read. */
  readonly damaged = new Map<string, VioError>();
  readonly objects: Map<string, ObjectInfo>;
  private readonly values = new Map<string, T>();
  private cached: Map<string, Cached<T>> | undefined;

  constructor(
    private readonly store: Store,
    objects: ObjectInfo[],
    private readonly decode: (bytes: Buffer, key: string) => T,
    /** Without one, everything comes from the store. */
    private readonly cacheName?: string,
  ) {
    this.objects = new Map(objects.map((object) => [object.key, object]));
  }

  /** Leaves out objects that are damaged, with a warning, and those deleted since the listing. */
  async read(keys: string[] = [...this.objects.keys()]): Promise<Map<string, T>> {
    const file = this.cacheName && this.store.cacheFile(this.cacheName);
    if (file && !this.cached && (this.store.isRemote || keys.length > WORTH_CACHING)) this.useCache(file);
    const unread = keys.filter((key) => this.objects.has(key) && !this.values.has(key) && !this.damaged.has(key));
    const known = this.values.size;
    await mapConcurrently(unread, 32, (key) => this.fetch(this.objects.get(key)!));
    if (this.cached && this.isCacheStale(this.values.size - known)) this.saveCache(file!);

    const found = new Map<string, T>();
    for (const key of keys) if (this.values.has(key)) found.set(key, this.values.get(key)!);
    return found;
  }

  private useCache(file: string): void {
    this.cached = new Map();
    for (const item of readJsonCache<Cached<T>[]>(file) ?? []) {
      const [key, size, time, value] = item;
      const object = this.objects.get(key);
      this.cached.set(key, item);
      if (object?.size === size && object.time === time) this.values.set(key, value);
    }
  }

  private isCacheStale(fetched: number): boolean {
    if (fetched > (this.store.isRemote ? 0 : WORTH_CACHING)) return true;
    for (const key of this.cached!.keys()) if (!this.objects.has(key)) return true;
    return false;
  }

  private saveCache(file: string): void {
    this.cached = new Map();
    for (const [key, value] of this.values) {
      const { size, time } = this.objects.get(key)!;
      this.cached.set(key, [key, size, time, value]);
    }
    writeJsonCache(file, [...this.cached.values()]);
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
