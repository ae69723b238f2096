import type { Hash } from '../../base/hash';
import { type Entry, isChunked } from '../../snapshot/entry';
import { chunksOf, findPage } from '../read/pages';
import type { Store } from '../store';
import { readUnreliable } from '../write/marks';
import { Catalog, type Tarball } from './catalog';
import type { Sort } from './row-table';

const SAMPLES = 256;

/** The content that a writer may rely on. Each tarball in which it finds something is added to `reliedOn`. */
export class StoredContent {
  readonly reliedOn = new Set<Tarball>();

  constructor(readonly catalog: Catalog) {}

  static async open(store: Store, alsoAvoid?: (name: string) => boolean): Promise<StoredContent> {
    // Read gc's lists before listing the indexes. If a list is withdrawn already, its tarballs are then not listed either.
    const isUnreliable = await readUnreliable(store.backend);
    const avoid = (name: string) => isUnreliable(name) || Boolean(alsoAvoid?.(name));
    return new StoredContent(await Catalog.open(store, { avoid }));
  }

  /** The catalog must have been prepared for the hash. */
  has(hash: Hash, sort: Sort): boolean {
    const place = this.catalog.find(hash, sort);
    if (place) this.reliedOn.add(place.tarball);
    return place !== undefined;
  }

  /** For each entry, whether all its content is there. False for an entry that has none, or no hash yet. */
  async haveFiles(entries: readonly Entry[]): Promise<boolean[]> {
    const { catalog } = this;
    if (catalog.isEmpty()) return entries.map(() => false);
    // A sample opens the indexes that have most of it, so that most files are looked up only once.
    const stride = Math.ceil(entries.length / SAMPLES);
    await catalog.prepare(hashesOf(entries.filter((entry, at) => at % stride === 0 && isSmall(entry))), 'chunk');
    const doubtful: number[] = [];
    const held = entries.map((entry, at) => {
      const { size, hash } = entry;
      if (size === 0 || !hash) return false;
      if (!isChunked(entry) && this.has(hash, 'chunk')) return true;
      doubtful.push(at);
      return false;
    });
    const rest = await this.searchFor(doubtful.map((at) => entries[at]!));
    for (const [position, at] of doubtful.entries()) held[at] = rest[position]!;
    return held;
  }

  private async searchFor(files: Entry[]): Promise<boolean[]> {
    const { catalog } = this;
    await catalog.prepare(hashesOf(files.filter(isChunked)), 'page');
    const chunks = files.map((file) => chunksOf(file, isChunked(file) ? findPage(catalog, file.hash) : undefined));
    await catalog.prepare(
      chunks.flatMap((own) => hashesOf(own ?? [])),
      'chunk',
    );
    return files.map((file, at) => {
      const hasChunks = chunks[at]?.every(({ hash }) => this.has(hash, 'chunk')) ?? false;
      return hasChunks && (!isChunked(file) || this.has(file.hash, 'page'));
    });
  }
}

const isSmall = (entry: Entry) => entry.size > 0 && entry.hash !== '' && !isChunked(entry);
const hashesOf = (items: { hash: Hash }[]) => items.map(({ hash }) => hash);
