import type { ChildProcess } from 'node:child_process';
import { VioError } from '../../src/base/errors';
import type { Repository } from './repository';

interface PendingRead {
  resolve(bytes: Buffer | undefined): void;
  reject(error: unknown): void;
}

/** Reads any number of blobs from the cache through one `git cat-file`. */
export class BlobReader {
  private batch?: { git: ChildProcess; queue: PendingRead[]; objects: string };

  constructor(private readonly repository: Repository) {}

  /** Undefined if the cache lacks the blob. */
  read(id: string): Promise<Buffer | undefined> {
    if (this.batch?.objects !== this.repository.objects) this.close();
    this.batch ??= this.start();
    const { git, queue } = this.batch;
    return new Promise((resolve, reject) => {
      queue.push({ resolve, reject });
      git.stdin!.write(`${id}\n`);
    });
  }

  /** Reads that are under way still get their answers. */
  close(): void {
    this.batch?.git.stdin?.end();
    this.batch = undefined;
  }

  private start() {
    const git = this.repository.processes.start(['cat-file', '--batch']);
    const batch = { git, queue: [] as PendingRead[], objects: this.repository.objects };
    let stderr = '';
    git.stderr!.on('data', (piece) => {
      stderr = (stderr + piece).slice(-4096);
    });
    git.stdout!.on('data', answersTo(batch.queue));
    const end = () => {
      if (this.batch === batch) this.batch = undefined;
      if (batch.queue.length === 0) return;
      const error = stderr ? this.repository.damaged(stderr) : new VioError('transient', 'git cat-file ended early.');
      for (const { reject } of batch.queue.splice(0)) reject(error);
    };
    git.on('error', end).on('close', end);
    return batch;
  }
}

/** An answer is `ID missing`, or `ID blob SIZE` and the bytes; a newline follows each of these. */
function answersTo(queue: PendingRead[]): (piece: Buffer) => void {
  let header = '';
  let blob: Buffer | undefined;
  let filled = 0;
  return (piece) => {
    for (let offset = 0; offset < piece.length; ) {
      if (blob) {
        const copied = piece.copy(blob, filled, offset);
        offset += copied;
        filled += copied;
        if (filled < blob.length) return;
        queue.shift()?.resolve(blob.subarray(0, -1));
        blob = undefined;
        continue;
      }
      const end = piece.indexOf('\n', offset);
      header += piece.toString('latin1', offset, end < 0 ? piece.length : end);
      if (end < 0) return;
      const size = header.split(' ')[2];
      if (size) blob = Buffer.allocUnsafe(Number(size) + 1);
      else queue.shift()?.resolve(undefined);
      header = '';
      filled = 0;
      offset = end + 1;
    }
  };
}
