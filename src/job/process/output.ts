import { closeSync, readSync } from 'node:fs';
import { codeOf } from '../../base/errors';
import { KiB, MiB } from '../../base/limits';
import { startScript } from './helper-programs';
import type { Channel } from './pipe';

/** The most that a pipe holds. More than that was written after the command's end. */
const MOST_BUFFERED = MiB;

/** Where the bytes of one channel go. */
export interface Destination {
  /** The channel is not read until the promise, if any, resolves. */
  take(bytes: Buffer): Promise<void> | undefined;
  hasLostReader(): boolean;
  /** vio's own descriptor, for what is written once vio has stopped reading. */
  descriptor: number | undefined;
}

/**
 * Copies one channel to its destination. vio keeps the write end open until `finish`, because Node's streams can lose
 * the last bytes of a pseudo-terminal that closes, and miss the end of a named pipe on macOS.
 */
export class OutputCopier {
  private taken: Promise<void> | undefined;

  constructor(
    readonly channel: Channel,
    private readonly destination: Destination,
  ) {
    const { reader } = channel;
    reader.on('error', () => {});
    reader.on('data', (bytes: Buffer) => {
      this.taken = destination.take(bytes);
      if (!this.taken) return;
      reader.pause();
      // After `| head`, closing the pipe gives the command the SIGPIPE that it would have had.
      void this.taken.then(() => (destination.hasLostReader() ? reader.destroy() : reader.resume()));
    });
  }

  /** Copies what is left. Processes that still have the channel can go on writing to it, also after vio's end. */
  async finish(): Promise<void> {
    const { reader, readEnd, writeEnd } = this.channel;
    const rest = reader.destroyed ? undefined : this.readRest();
    closeSync(writeEnd);
    const hasWriters = rest !== undefined && this.readAvailable(rest);
    const relay = hasWriters ? this.startRelay(readEnd) : undefined;
    reader.destroy();
    await this.taken;
    if (rest?.length) await this.destination.take(Buffer.concat(rest));
    relay?.stdio[3]?.destroy();
  }

  /** What the stream has read and not yet passed on, and then what waits in the channel. */
  private readRest(): Buffer[] {
    const buffered: Buffer | null = this.channel.reader.removeAllListeners('data').pause().read();
    const pieces = buffered ? [buffered] : [];
    this.readAvailable(pieces);
    return pieces;
  }

  /** Adds to `pieces` without waiting. Returns whether some process may write more. */
  private readAvailable(pieces: Buffer[]): boolean {
    const buffer = Buffer.allocUnsafe(64 * KiB);
    try {
      for (let total = 0; total <= MOST_BUFFERED; ) {
        const length = readSync(this.channel.readEnd, buffer);
        if (length === 0) return false;
        pieces.push(Buffer.from(buffer.subarray(0, length)));
        total += length;
      }
      return true;
    } catch (error) {
      // A pseudo-terminal with no writer gives EIO.
      return codeOf(error) === 'EAGAIN';
    }
  }

  /** A `cat` that outlives vio. It starts to copy when its descriptor 3 ends, so that the output stays in order. */
  private startRelay(readEnd: number) {
    const relay = startScript('read nothing <&3; exec cat', {
      stdio: [readEnd, this.destination.descriptor ?? 'ignore', 'ignore', 'pipe'],
      detached: true,
    });
    relay.unref();
    return relay;
  }
}
