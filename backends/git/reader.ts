import fs from 'node:fs';
import { VioError } from '../../src/base/errors';
import type { Range } from '../backend';
import { readRange } from '../disk';
import { BlobReader } from './blobs';
import { remove } from './cache';
import { type Blob, type Entry, LARGE_BLOB, parseInfo } from './layout';
import { downloadObject, inTurn, LARGEST_POINTER, type Pointer, parsePointer } from './lfs';
import type { Repository } from './repository';
import type { Transport } from './transport';

/** A large part is copied to a file, to be read by range. Past this many bytes of copies, the least recently used go. */
const KEPT_BYTES = 2 ** 30;

export interface Description {
  parts: { blob: Blob; size: number; pointer?: Pointer }[];
  size: number;
  time: number;
}

/** A part's bytes in a local file. */
interface Copy {
  file: string;
  size: number;
  ready: Promise<void>;
  readers: number;
}

/** Reads objects from their files, and fetches only the parts that a range touches. */
export class ObjectReader {
  private readonly blobs: BlobReader;
  private readonly copies = new Map<string, Copy>();

  constructor(
    private readonly repository: Repository,
    private readonly transport: Transport,
  ) {
    this.blobs = new BlobReader(repository);
  }

  async describe({ parts: blobs, info }: Entry, lfs: boolean): Promise<Description> {
    const { sizes, time = 0 } = info ? parseInfo(await this.bytesOf(info)) : {};
    const parts: Description['parts'] = [];
    for (const [position, blob] of blobs.entries()) {
      const size = blob.size ?? sizes?.[position] ?? (await this.bytesOf(blob)).length;
      const pointer = lfs && size < LARGEST_POINTER ? parsePointer(await this.bytesOf(blob)) : undefined;
      parts.push({ blob, size: pointer?.size ?? size, pointer });
    }
    return { parts, size: parts.reduce((sum, part) => sum + part.size, 0), time };
  }

  async read(key: string, { parts, size }: Description, range: Range = { offset: 0, length: size }): Promise<Buffer> {
    const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(range.length, size - range.offset)));
    // Within the part at hand.
    let offset = range.offset;
    let filled = 0;
    for (const part of parts) {
      const into = bytes.subarray(filled, filled + Math.max(0, part.size - offset));
      if (into.length > 0 && (await this.readPart(key, part, offset, into)) < into.length) {
        throw new VioError('damaged', `${key} in the store ${this.repository.remote.address} is cut short.`);
      }
      offset = Math.max(0, offset - part.size);
      filled += into.length;
    }
    return bytes;
  }

  close(): void {
    this.blobs.close();
  }

  private async readPart(key: string, part: Description['parts'][number], offset: number, into: Buffer) {
    const { blob, size, pointer } = part;
    let copy: Copy;
    if (pointer) {
      const download = (file: string) => inTurn(pointer, () => downloadObject(this.repository, pointer, key, file));
      copy = this.copyOf(pointer.oid, size, download);
    } else if ('file' in blob) return readAt(blob.file, offset, into);
    else if (size < LARGE_BLOB) return (await this.bytesOf(blob)).subarray(offset).copy(into);
    else copy = this.copyOf(blob.id, size, (file) => this.extract(blob, file));
    copy.readers++;
    try {
      await copy.ready;
      return await readAt(copy.file, offset, into);
    } finally {
      copy.readers--;
    }
  }

  private copyOf(id: string, size: number, make: (file: string) => Promise<void>): Copy {
    let copy = this.copies.get(id);
    // A map keeps the order of insertion, so this moves the copy to the end.
    this.copies.delete(id);
    if (!copy) {
      this.makeRoom(size);
      const file = this.repository.scratchFile();
      const ready = make(file).catch((error) => {
        this.copies.delete(id);
        remove(file);
        throw this.repository.unwritable(error);
      });
      copy = { file, size, ready, readers: 0 };
    }
    this.copies.set(id, copy);
    return copy;
  }

  private makeRoom(wanted: number): void {
    let total = [...this.copies.values()].reduce((sum, { size }) => sum + size, wanted);
    for (const [id, { file, size, readers }] of this.copies) {
      if (total <= KEPT_BYTES) return;
      if (readers > 0) continue;
      this.copies.delete(id);
      remove(file);
      total -= size;
    }
  }

  private async extract({ id, size }: { id: string; size?: number }, file: string): Promise<void> {
    if (size === undefined) await this.transport.fetchBlob(id);
    const output = fs.openSync(file, 'wx');
    await this.repository.local(['cat-file', 'blob', id], { output }).finally(() => fs.closeSync(output));
  }

  private async bytesOf(blob: Blob): Promise<Buffer> {
    if ('file' in blob) return fs.readFileSync(blob.file);
    const cached = await this.blobs.read(blob.id);
    if (cached) return cached;
    await this.transport.fetchBlob(blob.id);
    const fetched = await this.blobs.read(blob.id);
    if (!fetched) throw this.repository.damaged(`the blob ${blob.id} cannot be read`);
    return fetched;
  }
}

async function readAt(path: string, offset: number, into: Buffer): Promise<number> {
  return (await readRange(path, { offset, length: into.length }, into)).length;
}
