import { join } from 'node:path';
import type { Backend, ObjectInfo } from '../../backends/backend';
import type { Context } from '../base/context';
import { isKind, VioError } from '../base/errors';
import { readJsonCache, writeJsonCache } from '../base/local-files';
import { shellQuote } from '../base/text';
import { Catalog } from './catalog/catalog';
import { INDEX, MARKER, STACKS } from './keys';

/** The newest format that this release reads. A store has format 1 until `gc --compact` puts a stack into it. */
export const FORMAT = 2;
const markerText = (format: number) => `${JSON.stringify({ vio: 'store', format })}\n`;

export interface StoreOptions {
  cacheFolder?: string;
  /** Whether a request costs a round trip, which makes local copies worth keeping. */
  isRemote?: boolean;
}

/** A backend that holds snapshots, with its local caches. */
export class Store {
  private reading: Promise<Catalog> | undefined;
  private listing: ObjectInfo[] | undefined;
  private readonly warned = new Set<string>();

  constructor(
    readonly backend: Backend,
    readonly context: Context,
    private readonly options: StoreOptions = {},
  ) {}

  get address(): string {
    return this.backend.address;
  }

  get isRemote(): boolean {
    return this.options.isRemote ?? false;
  }

  /** The same store read afresh, for commands that must use no cache and report damage themselves. */
  uncached(): Store {
    return new Store(this.backend, { ...this.context, warn: () => {} }, { isRemote: this.isRemote });
  }

  cacheFile(name: string): string | undefined {
    return this.options.cacheFolder && join(this.options.cacheFolder, name);
  }

  /** Whether a store is there. One that this release cannot read is an error. */
  async exists(): Promise<boolean> {
    try {
      this.checkFormat(await this.readMarker());
      return true;
    } catch (error) {
      if (isKind(error, 'missing')) return false;
      throw error;
    }
  }

  /** As `exists`, but in a remote store that has been seen before, one listing serves this and the records too. */
  async existsByListing(): Promise<boolean> {
    const file = this.isRemote ? this.cacheFile('marker') : undefined;
    const seen = readJsonCache<ObjectInfo>(file);
    if (!seen && !(await this.exists())) return false;
    if (!file) return true;
    this.listing = await this.backend.list('');
    const marker = this.listing.find(({ key }) => key === MARKER);
    if (seen && marker?.size === seen.size && marker.time === seen.time) return true;
    if (seen && !(await this.exists())) return false;
    if (marker) writeJsonCache(file, marker);
    return true;
  }

  /** The listing that `existsByListing` made, if there is one. It is given out once, since it goes stale. */
  takeListing(): ObjectInfo[] | undefined {
    const { listing } = this;
    this.listing = undefined;
    return listing;
  }

  /** Safe to repeat, and to race. */
  async create(): Promise<void> {
    if (await this.exists()) return;
    await this.backend.create();
    // Only the marker may have been lost.
    const hasStacks = (await this.backend.list(STACKS, INDEX)).length > 0;
    await this.writeMarker(hasStacks ? 2 : 1);
  }

  /** Makes the store format 2, which earlier releases refuse to open. */
  async upgrade(): Promise<void> {
    const text = await this.readMarker();
    this.checkFormat(text);
    if (text !== markerText(2)) await this.writeMarker(2);
  }

  private async readMarker(): Promise<string> {
    return (await this.backend.get(MARKER, { offset: 0, length: 4096 })).toString();
  }

  private async writeMarker(format: number): Promise<void> {
    await this.backend.put(MARKER, Buffer.from(markerText(format)));
    await this.backend.flush();
  }

  /** For reading. A writer has a catalog of its own, which leaves out what it must not rely on. */
  async catalog(): Promise<Catalog> {
    this.reading ??= Catalog.open(this);
    try {
      return await this.reading;
    } catch (error) {
      this.reading = undefined;
      throw error;
    }
  }

  warnDamaged(key: string, error: Error): void {
    this.warnOnce(`${key} is damaged: ${error.message}. \`vio verify\` shows what is affected.`);
  }

  warnOnce(message: string): void {
    if (this.warned.has(message)) return;
    this.warned.add(message);
    this.context.warn(message);
  }

  private checkFormat(text: string): void {
    if (text === markerText(1) || text === markerText(2)) return;
    const format = Number(/"format"\s*:\s*(\d+)/.exec(text)?.[1]);
    if (format > FORMAT) {
      const needs = /"needs"\s*:\s*"([\w.-]+)"/.exec(text)?.[1];
      throw new VioError(
        'failed',
        `The store ${this.address} has format ${format}; this vio reads up to format ${FORMAT}.`,
        {
          hint: `Upgrade to ${needs ? `vio ${needs} or later` : `a vio that reads format ${format}`}.`,
        },
      );
    }
    throw new VioError('damaged', `${MARKER} in ${this.address} is damaged.`, {
      hint: `Delete that file, and \`vio init -s ${shellQuote(this.address)}\` writes it anew. No snapshot depends on it.`,
    });
  }
}
