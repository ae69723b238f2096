import fs from 'node:fs';
import { promisify } from 'node:util';
import { later, type Started } from '../../base/concurrency';
import { isUntouched } from '../../base/file-attributes';
import { type Hash, sha256 } from '../../base/hash';
import { forDisk } from '../../base/paths';
import { type Chunk, cutChunks, encodeChunkList, MAX_CHUNK } from '../../codec/chunks';
import { copyEntry, isChunked } from '../../snapshot/entry';
import type { Batch, Part } from '../../store/write/batch';
import { READ_FLAGS } from '../../threads/hash-task';
import { runTask } from '../../threads/pool';
import { giveSlab, SLAB_CONTENT, type Slab, takeSlab } from '../../threads/slabs';
import { type DiskEntry, diskEntryOf, withHash } from '../disk-entry';
import { type Problem, problemOf } from '../problem';

/** What came of reading a file: its entry as it was read, with its hash, or else a problem. */
export type Outcome = DiskEntry | Problem;

/** One slab of a file. Slabs are hashed in parallel, but must be finished in order. The last one has the outcome. */
export type FinishSlab = () => Promise<{ batch: Batch; outcome?: Outcome }>;

const MOST_PROBES = 7;
/** The first slab of a file is filled, since it also serves as a probe. The others hold less, which saves memory. */
const LATER_SLAB_CONTENT = 2 * MAX_CHUNK;

/** One file, read a slab at a time. What is saved is as long as the file was when it was opened. */
export class OpenFile {
  private readonly descriptor: number;
  private readonly chunks: Chunk[] = [];
  /** The file as it was when it was opened, which may be some time after the scan. */
  private entry: DiskEntry;
  private problem: Problem | undefined;
  private isClosed = false;

  constructor(scanned: DiskEntry) {
    this.entry = scanned;
    this.descriptor = fs.openSync(forDisk(scanned.source), READ_FLAGS);
  }

  async *read(shouldProbe: boolean): AsyncGenerator<Started<FinishSlab>> {
    this.measure();
    const { entry } = this;
    const probes = shouldProbe ? await this.probe() : [];
    let position = 0;
    do {
      const slab = takeSlab();
      const bytes = await this.fill(slab, position, position === 0 ? SLAB_CONTENT : LATER_SLAB_CONTENT);
      if (this.problem && position === 0) {
        this.close();
        yield { result: Promise.resolve(async () => ({ batch: { slab, parts: [] }, outcome: this.problem })) };
        return;
      }
      // After a later problem the rest is zeros, because the tar header has promised this many bytes.
      const lengths = isChunked(entry) ? cutChunks(bytes, position + bytes.length === entry.size) : [entry.size];
      const start = position;
      position += lengths.reduce((sum, length) => sum + length, 0);
      yield { result: this.hash(slab, lengths, start, start === 0 ? probes : []) };
    } while (position < entry.size);
  }

  close(): void {
    if (!this.isClosed) fs.closeSync(this.descriptor);
    this.isClosed = true;
  }

  private measure(): void {
    const { path, source, mode } = this.entry;
    const stats = fs.fstatSync(this.descriptor);
    if (!stats.isFile()) this.noteChange();
    // The scan's mode stays: it may have been corrected for a disk that keeps none.
    else if (!isUntouched(this.entry, stats)) this.entry = copyEntry(diskEntryOf(path, source, stats)!, { mode });
  }

  private async hash(slab: Slab, lengths: number[], start: number, probes: Promise<Hash[]>[]): Promise<FinishSlab> {
    const [hashes, ...sampled] = await Promise.all([runTask('hashChunks', { slab, lengths }), ...probes]);
    return () => this.finish({ slab, parts: this.partsOf(lengths, hashes, start), probes: sampled.flat() });
  }

  private partsOf(lengths: number[], hashes: Hash[], position: number): Part[] {
    let end = 0;
    return lengths.map((length, at) => {
      end += length;
      return { entry: this.entry, start: end - length, length, hash: hashes[at]!, position: position + end - length };
    });
  }

  private async finish(batch: Batch): ReturnType<FinishSlab> {
    const { entry } = this;
    const last = batch.parts.at(-1)!;
    for (const { hash, length } of batch.parts) this.chunks.push({ hash, length });
    if (last.position + last.length < entry.size) return { batch };

    if (!this.problem && !(await this.isPrefixUnchanged())) this.noteChange();
    this.close();
    if (this.problem) return { batch: isChunked(entry) ? batch : { ...batch, parts: [] }, outcome: this.problem };
    if (!isChunked(entry)) return { batch, outcome: withHash(entry, last.hash) };
    const list = encodeChunkList(this.chunks);
    const parts = batch.parts.with(-1, { ...last, list });
    return { batch: { ...batch, parts }, outcome: withHash(entry, sha256(list)) };
  }

  /** A log that only grew is fine. A checkpoint that was written over meanwhile would be saved torn. */
  private async isPrefixUnchanged(): Promise<boolean> {
    if (isUntouched(this.entry, fs.fstatSync(this.descriptor))) return true;
    const slab = takeSlab();
    let position = 0;
    for (const { hash, length } of this.chunks) {
      if (sha256(await this.fill(slab, position, length)) !== hash) return false;
      position += length;
    }
    giveSlab(slab);
    return true;
  }

  /**
   * Hashes the chunks of evenly spaced samples, the last at the file's end. Cut points depend only on the content near
   * them, so a few chunks into a sample they are the same as those of the whole file.
   */
  private async probe(): Promise<Promise<Hash[]>[]> {
    const rest = this.entry.size - SLAB_CONTENT;
    const count = Math.min(MOST_PROBES, Math.ceil(rest / (2 * SLAB_CONTENT)));
    const probes: Promise<Hash[]>[] = [];
    for (let number = 1; number <= count; number++) {
      const slab = takeSlab();
      const lengths = cutChunks(await this.fill(slab, Math.floor((rest * number) / count)), number === count);
      probes.push(later(runTask('hashChunks', { slab, lengths }).finally(() => giveSlab(slab))));
      // At most three slabs are in use at once.
      await probes.at(-3);
    }
    return probes;
  }

  private async fill(slab: Slab, position: number, most = SLAB_CONTENT): Promise<Buffer> {
    const bytes = Buffer.from(slab, 0, Math.min(most, this.entry.size - position));
    const read = promisify(fs.read);
    try {
      for (let done = 0; done < bytes.length && !this.problem; ) {
        const { bytesRead } = await read(this.descriptor, bytes, done, bytes.length - done, position + done);
        if (bytesRead === 0) this.noteChange();
        done += bytesRead;
      }
    } catch (error) {
      this.problem = problemOf(this.entry.path, error);
    }
    return this.problem ? bytes.fill(0) : bytes;
  }

  private noteChange(): void {
    this.problem ??= { path: this.entry.path, kind: 'unsteady', reason: 'it changed while it was read' };
  }
}
