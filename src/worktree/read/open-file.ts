import fs from 'node:fs';
import { promisify } from 'node:util';
import { later, type Started } from '../../base/concurrency';
import { isUntouched } from '../../base/file-attributes';
import { type Hash, sha256 } from '../../base/hash';
import { forDisk } from '../../base/paths';
import { type Chunk, cutChunks, encodeChunkList } from '../../codec/chunks';
import { isChunked } from '../../snapshot/entry';
import type { Batch, Part } from '../../store/write/batch';
import { READ_FLAGS } from '../../threads/hash-task';
import { runTask } from '../../threads/pool';
import { giveSlab, SLAB_CONTENT, type Slab, takeSlab } from '../../threads/slabs';
import { type DiskEntry, diskEntryOf, type Problem, problemOf } from '../disk-entry';

/** A batch whose last steps must wait until all before it are done. */
export type Ready = () => Batch | Promise<Batch>;

const UNSTEADY: Problem = { kind: 'unsteady', reason: 'it changed while it was read' };
const MOST_PROBES = 7;

/** One file, read a slab at a time. What is saved is as long as the file was when it was opened. */
export class OpenFile {
  private readonly file: number;
  private readonly chunks: Chunk[] = [];

  constructor(
    private readonly found: DiskEntry,
    private readonly onClose: () => void,
  ) {
    this.file = fs.openSync(forDisk(found.source), READ_FLAGS);
  }

  async *read(probe: boolean): AsyncGenerator<Started<Ready>> {
    const { found } = this;
    this.measure();
    const probes = probe ? await this.probe() : [];
    let position = 0;
    do {
      const slab = takeSlab();
      const bytes = await this.fill(slab, position);
      if (found.problem && position === 0) return this.close();
      // After a problem the rest is zeros: the tar header has promised this many bytes.
      const lengths = isChunked(found) ? cutChunks(bytes, position + bytes.length === found.size) : [found.size];
      const start = position;
      position += lengths.reduce((sum, length) => sum + length, 0);
      const hashed = Promise.all([runTask('hashChunks', { slab, lengths }), ...(start === 0 ? probes : [])]);
      yield {
        result: hashed.then(
          ([hashes, ...sampled]) =>
            () =>
              this.batch(slab, lengths, hashes, start, sampled.flat()),
        ),
      };
    } while (position < found.size);
  }

  close(): void {
    fs.closeSync(this.file);
    this.onClose();
  }

  private measure(): void {
    const { found } = this;
    const stats = fs.fstatSync(this.file);
    const now = diskEntryOf(found.path, found.source, stats);
    if (now?.type !== 'file') found.problem = UNSTEADY;
    // The mode stays: it may have been corrected for a disk that keeps none.
    else if (!isUntouched(found, stats)) Object.assign(found, now, { mode: found.mode });
  }

  private async batch(slab: Slab, lengths: number[], hashes: Hash[], from: number, probes: Hash[]): Promise<Batch> {
    const { found: entry } = this;
    let end = 0;
    const parts = lengths.map((length, at): Part => {
      this.chunks.push({ hash: hashes[at]!, length });
      end += length;
      return { entry, start: end - length, length, hash: hashes[at]!, position: from + end - length };
    });
    if (from + end < entry.size) return { slab, parts, probes };

    if (!entry.problem && !(await this.isPrefixUnchanged())) entry.problem = UNSTEADY;
    this.close();
    if (!isChunked(entry)) {
      entry.hash = entry.problem ? '' : hashes[0]!;
      return { slab, parts: entry.problem ? [] : parts };
    }
    const list = entry.problem ? null : encodeChunkList(this.chunks);
    entry.hash = list ? sha256(list) : '';
    parts.at(-1)!.list = list;
    return { slab, parts, probes };
  }

  /** A log that only grew is fine. A checkpoint that was written over meanwhile would be saved torn. */
  private async isPrefixUnchanged(): Promise<boolean> {
    if (isUntouched(this.found, fs.fstatSync(this.file))) return true;
    const slab = takeSlab();
    let position = 0;
    for (const { hash, length } of this.chunks) {
      if (sha256(await this.fill(slab, position, length)) !== hash) return false;
      position += length;
    }
    giveSlab(slab);
    return true;
  }

  /** Evenly spaced samples, the last at the file's end. Cuts fall into step after a few chunks, wherever they start. */
  private async probe(): Promise<Promise<Hash[]>[]> {
    const rest = this.found.size - SLAB_CONTENT;
    const count = Math.min(MOST_PROBES, Math.ceil(rest / (2 * SLAB_CONTENT)));
    const probes: Promise<Hash[]>[] = [];
    for (let number = 1; number <= count; number++) {
      const slab = takeSlab();
      const lengths = cutChunks(await this.fill(slab, Math.floor((rest * number) / count)), number === count);
      probes.push(later(runTask('hashChunks', { slab, lengths }).finally(() => giveSlab(slab))));
      await probes.at(-3);
    }
    return probes;
  }

  private async fill(slab: Slab, position: number, most = SLAB_CONTENT): Promise<Buffer> {
    const { found } = this;
    const bytes = Buffer.from(slab, 0, Math.min(most, found.size - position));
    try {
      for (let done = 0; done < bytes.length && !found.problem; ) {
        const { bytesRead } = await promisify(fs.read)(this.file, bytes, done, bytes.length - done, position + done);
        if (bytesRead === 0) found.problem = UNSTEADY;
        done += bytesRead;
      }
    } catch (error) {
      found.problem = problemOf(error);
    }
    return found.problem ? bytes.fill(0) : bytes;
  }
}
