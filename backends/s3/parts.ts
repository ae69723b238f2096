import { randomUUID } from 'node:crypto';
import { mkdir, open, unlink } from 'node:fs/promises';
import { join } from 'node:path';
import { cannot } from '../../src/base/errors';
import { KiB, MiB } from '../../src/base/limits';

/** A part is sent in slices, each small enough that the watchdog sees progress on a slow link. */
const SLICE = 256 * KiB;

export const MOST_PARTS = 10_000;

export interface PartPlan {
  /** The size of the part with this number. The first is 1. */
  sizeOf(number: number): number;
  /** The bytes of memory that all parts of one upload may take together. Larger parts wait on disk. */
  memory: number;
}

/** Equal parts, which R2 demands, for the first 70 GiB. Doubling after that reaches 2.9 TiB within S3's 10,000. */
export const PART_PLAN: PartPlan = {
  sizeOf: (number) => 12 * MiB * 2 ** Math.max(0, Math.ceil((number - 6000) / 500)),
  memory: 48 * MiB,
};

/** Bytes that can be sent more than once. */
export interface Part {
  length: number;
  read(): Iterable<Uint8Array> | AsyncIterable<Uint8Array>;
  release(): void | Promise<void>;
}

interface OpenPart extends Part {
  append(bytes: Uint8Array): void | Promise<void>;
}

/** Views of bytes that are in memory already. */
export function* partsOfBytes(bytes: Uint8Array, plan: PartPlan): Iterable<{ part: Part; last: boolean }> {
  for (let number = 1, offset = 0; number === 1 || offset < bytes.length; number++) {
    const view = bytes.subarray(offset, offset + plan.sizeOf(number));
    offset += view.length;
    yield { part: { length: view.length, read: () => slicesOf(view), release() {} }, last: offset === bytes.length };
  }
}

/** The caller releases each part, and bounds memory by not asking for the next one too soon. */
export async function* partsOfStream(
  stream: AsyncIterable<Uint8Array>,
  plan: PartPlan,
  scratchFolder: string,
): AsyncIterable<{ part: Part; last: boolean }> {
  const spare: Buffer[] = [];
  const begin = (size: number) => (size > plan.memory / 4 ? partOnDisk(scratchFolder) : partInMemory(size, spare));
  let number = 1;
  let part: OpenPart | undefined = await begin(plan.sizeOf(number));
  const handOver = (last: boolean) => {
    const full = part!;
    part = undefined;
    return { part: full, last };
  };
  try {
    for await (const piece of stream) {
      for (let offset = 0; offset < piece.length; ) {
        if (part.length === plan.sizeOf(number)) {
          yield handOver(false);
          part = await begin(plan.sizeOf(++number));
        }
        const bytes = piece.subarray(offset, offset + plan.sizeOf(number) - part.length);
        await part.append(bytes);
        offset += bytes.length;
      }
    }
    yield handOver(true);
  } finally {
    await part?.release();
  }
}

function partInMemory(size: number, spare: Buffer[]): OpenPart {
  const reused = spare.pop();
  const buffer = reused?.length === size ? reused : Buffer.allocUnsafeSlow(size);
  return {
    length: 0,
    append(bytes) {
      buffer.set(bytes, this.length);
      this.length += bytes.length;
    },
    read() {
      return slicesOf(buffer.subarray(0, this.length));
    },
    release: () => void spare.push(buffer),
  };
}

/** The file is unlinked at once, so that nothing stays behind if the process is killed. */
async function partOnDisk(folder: string): Promise<OpenPart> {
  const failed = (error: unknown) => Promise.reject(cannot(`keep a part of an upload in ${folder}`, error));
  const path = join(folder, `part-${randomUUID()}`);
  await mkdir(folder, { recursive: true }).catch(failed);
  const file = await open(path, 'wx+', 0o600).catch(failed);
  await unlink(path).catch(failed);
  const part: OpenPart = {
    length: 0,
    async append(bytes) {
      await file.writeFile(bytes).catch(failed);
      this.length += bytes.length;
    },
    async *read() {
      for (let position = 0; ; ) {
        const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(SLICE), 0, SLICE, position).catch(failed);
        if (bytesRead === 0) return;
        position += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    },
    release: () => file.close(),
  };
  return part;
}

function* slicesOf(bytes: Uint8Array): Iterable<Uint8Array> {
  for (let offset = 0; offset < bytes.length; offset += SLICE) yield bytes.subarray(offset, offset + SLICE);
}
