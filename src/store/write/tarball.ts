import { inOrder, type Started } from '../../base/concurrency';
import { meter } from '../../base/context';
import type { Hash } from '../../base/hash';
import { type Entry, totalSize } from '../../snapshot/entry';
import type { Frame } from '../../threads/pack-task';
import { pipelineDepth } from '../../threads/pool';
import { giveSlab } from '../../threads/slabs';
import type { StoredContent } from '../catalog/stored-content';
import { TARBALL } from '../keys';
import type { Store } from '../store';
import { type Batch, bytesIn } from './batch';
import { type Compressed, compress, compressEnd, compressNotice } from './compress';
import { putIndex } from './index-file';
import { Layout } from './layout';

/** Entries in path order, and how to get their content. */
export interface Source<Result = void> {
  entries: readonly Entry[];
  /** Yields the content of those entries that the store lacks, and returns what the caller should know of that. */
  read(lacking: readonly Entry[]): AsyncGenerator<Batch, Result>;
  /** Stored, but hidden from `tar`. */
  isAttachment?: boolean;
}

export interface TarballJob {
  name: string;
  /** Rely on nothing else in the store. */
  full?: boolean;
  /** The label of the progress bar. */
  action: string;
  sources: Source<unknown>[];
}

/** Writes one tarball: first its content, then its index. commit, import, push, gc and repair all use it. */
export class TarballWriter {
  private readonly layout: Layout;
  private readonly frames: Frame[] = [];
  private readonly results = new Map<Source<unknown>, unknown>();
  private areMembersPlaced = false;
  /** Whether the tarball starts with the notice that it may lack files. Undefined until its first bytes are written. */
  private startsWithNotice: boolean | undefined;

  private constructor(
    private readonly store: Store,
    private readonly storedContent: StoredContent,
    private readonly job: TarballJob,
  ) {
    this.layout = new Layout(job.full ? undefined : storedContent);
  }

  /** Nobody can find this content until `writeIndex` has been called. */
  static async writeContent(store: Store, storedContent: StoredContent, job: TarballJob): Promise<TarballWriter> {
    const writer = new TarballWriter(store, storedContent, job);
    const lacking = new Map<Source<unknown>, readonly Entry[]>();
    for (const source of job.sources) lacking.set(source, await writer.findLacking(source));
    writer.layout.expect([...lacking.values()].reduce((sum, entries) => sum + entries.length, 0));
    await store.backend.put(job.name + TARBALL, writer.stream(lacking));
    return writer;
  }

  /** What that source's `read` returned. */
  resultOf<Result>(source: Source<Result>): Result {
    return this.results.get(source) as Result;
  }

  /** The index also holds the pages of manifests. Returns the size of the tarball and the index together. */
  async writeIndex(pages: ReadonlyMap<Hash, Buffer>): Promise<number> {
    const { store, storedContent, layout, job } = this;
    await layout.addPages(pages);
    store.context.signal?.throwIfAborted();
    const { tarball, size } = await putIndex(store.backend, job.name, this.frames, layout);
    storedContent.catalog.add(tarball);
    storedContent.reliedOn.add(tarball);
    return tarball.tarballSize + size;
  }

  private async findLacking({ entries, isAttachment }: Source<unknown>): Promise<readonly Entry[]> {
    if (this.job.full || entries.length === 0) return entries;
    const isHeld = await this.storedContent.haveFiles(entries);
    if (!isHeld.includes(true)) return entries;
    if (!isAttachment) this.layout.lacksFiles = true;
    // Where files are left out anyway, folders, links and empty files would only repeat the manifest.
    return entries.filter((entry, position) => entry.size > 0 && !isHeld[position]);
  }

  private async *stream(lacking: Map<Source<unknown>, readonly Entry[]>): AsyncGenerator<Buffer> {
    const { job, layout } = this;
    for await (const compressed of inOrder(this.compressAll(lacking), pipelineDepth())) {
      if (this.startsWithNotice === undefined) {
        // A long tarball starts before it is known whether it will lack files. In a store that has content, that is likely.
        const mayLackFiles = !this.areMembersPlaced && !job.full && !this.storedContent.catalog.isEmpty();
        this.startsWithNotice = layout.lacksFiles || mayLackFiles;
        if (this.startsWithNotice) yield* this.emit(await compressNotice(job.name));
      }
      yield* this.emit(compressed);
    }
  }

  /** The members, tar's end marker, and then the attachments. */
  private async *compressAll(lacking: Map<Source<unknown>, readonly Entry[]>): AsyncGenerator<Started<Compressed>> {
    const { job, layout } = this;
    const total = [...lacking.values()].reduce((sum, entries) => sum + totalSize(entries), 0);
    const advance = meter(this.store.context, job.action, total);
    for (const isAttachment of [false, true]) {
      for await (const batch of this.readSources(lacking, isAttachment)) {
        advance(bytesIn(batch));
        yield { result: compress(batch.slab, await layout.place(batch, isAttachment)) };
      }
      if (isAttachment) return;
      this.areMembersPlaced = true;
      if (layout.lacksFiles && this.startsWithNotice === false) yield { result: compressNotice(job.name) };
      yield { result: compressEnd() };
    }
  }

  private async *readSources(lacking: Map<Source<unknown>, readonly Entry[]>, isAttachment: boolean) {
    for (const [source, entries] of lacking) {
      if (Boolean(source.isAttachment) === isAttachment) this.results.set(source, yield* source.read(entries));
    }
  }

  /** Notes where the frames and their chunks lie in the tarball, and yields their bytes. */
  private *emit({ slab, frames, places, rows }: Compressed): Generator<Buffer> {
    rows.forEach((row, piece) => {
      if (row >= 0) this.layout.rows.place(row, this.frames.length + places[2 * piece]!, places[2 * piece + 1]!);
    });
    this.frames.push(...frames);
    const length = frames.reduce((sum, frame) => sum + frame.length, 0);
    if (length > 0) yield Buffer.from(slab, 0, length);
    giveSlab(slab);
  }
}
