// Reads a zstd file of another program (RFC 8878). Such a file may be one frame of any size, which the store's decoder
// would have to hold whole. fzstd decodes it block by block but checks nothing, so the frames are checked here.
import { MiB } from '../base/limits';

const FRAME_MAGIC = 0xfd2fb528;
/** Any of sixteen numbers that differ in the last four bits. */
const SKIPPABLE_MAGIC = 0x184d2a50;
const BLOCK_HEADER_BYTES = 3;
const REPEATED_BYTE_BLOCK = 1;
const CHECKSUM_FLAG = 4;
const CHECKSUM_BYTES = 4;

interface FrameHeader {
  bytes: Buffer;
  hasChecksum: boolean;
  /** Absent if the writer did not know it. */
  contentSize: number | undefined;
}

export function isZstd(head: Buffer): boolean {
  return head.readUInt32LE() === FRAME_MAGIC || isSkippable(head);
}

/** A frame's checksum comes last, so the bytes may be trusted only once the stream has ended without an error. */
export async function* decompressZstd(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  const iterator = pieces[Symbol.asyncIterator]();
  try {
    yield* decompressFrames(new Input(iterator));
  } finally {
    await iterator.return?.();
  }
}

/** A copy of a frame that has no checksum, with that of its content added. */
export async function withChecksum(frame: Buffer, content: Buffer): Promise<Buffer> {
  const checked = Buffer.concat([frame], frame.length + CHECKSUM_BYTES);
  checked[4]! |= CHECKSUM_FLAG;
  checked.writeUInt32LE(lowHalfOf((await loadXxhash()).h64Raw(content)), frame.length);
  return checked;
}

async function* decompressFrames(input: Input): AsyncGenerator<Buffer> {
  while (await input.has(1)) {
    const magic = await input.read(4);
    if (isSkippable(magic)) await input.skip((await input.read(4)).readUInt32LE());
    else if (isZstd(magic)) yield* decompressFrame(input, await readFrameHeader(input, magic));
    else throw new Error('it is damaged (something other than zstd follows a frame)');
  }
}

function isSkippable(magic: Buffer): boolean {
  return magic.readUInt32LE() >>> 4 === SKIPPABLE_MAGIC >>> 4;
}

async function readFrameHeader(input: Input, magic: Buffer): Promise<FrameHeader> {
  const descriptor = await input.read(1);
  const flags = descriptor.readUInt8();
  const isSingleSegment = (flags & 0x20) !== 0;
  const windowBytes = isSingleSegment ? 0 : 1;
  const dictionaryBytes = [0, 1, 2, 4][flags & 3]!;
  const sizeBytes = [isSingleSegment ? 1 : 0, 2, 4, 8][flags >> 6]!;
  const fields = await input.read(windowBytes + dictionaryBytes + sizeBytes);
  return {
    bytes: Buffer.concat([magic, descriptor, fields]),
    hasChecksum: (flags & CHECKSUM_FLAG) !== 0,
    contentSize: contentSizeIn(fields.subarray(windowBytes + dictionaryBytes)),
  };
}

function contentSizeIn(field: Buffer): number | undefined {
  if (field.length === 0) return undefined;
  if (field.length === 8) return Number(field.readBigUInt64LE());
  // The two-byte form starts where the one-byte form ends.
  return field.readUIntLE(0, field.length) + (field.length === 2 ? 256 : 0);
}

async function* decompressFrame(input: Input, header: FrameHeader): AsyncGenerator<Buffer> {
  const { Decompress } = await import('fzstd');
  const hash = (await loadXxhash()).create64();
  const decoded: Buffer[] = [];
  const decoder = new Decompress((bytes) => decoded.push(Buffer.from(bytes)));
  let size = 0;
  let checksum: Buffer = Buffer.alloc(0);
  for (let isFirst = true, isLast = false; !isLast; isFirst = false) {
    const blockHeader = await input.read(BLOCK_HEADER_BYTES);
    const fields = blockHeader.readUIntLE(0, BLOCK_HEADER_BYTES);
    isLast = (fields & 1) === 1;
    const block = await input.read(((fields >> 1) & 3) === REPEATED_BYTE_BLOCK ? 1 : fields >> 3);
    if (isLast && header.hasChecksum) checksum = await input.read(CHECKSUM_BYTES);
    decoder.push(Buffer.concat([...(isFirst ? [header.bytes] : []), blockHeader, block, checksum]), isLast);
    for (const bytes of decoded.splice(0)) {
      hash.update(bytes);
      size += bytes.length;
      yield bytes;
    }
  }
  const isRightSize = header.contentSize === undefined || header.contentSize === size;
  const isRightHash = !header.hasChecksum || checksum.readUInt32LE() === lowHalfOf(hash.digest());
  if (!isRightSize || !isRightHash) throw new Error("it is damaged (the content fails zstd's checksum)");
}

function lowHalfOf(hash: bigint): number {
  return Number(hash & 0xffff_ffffn);
}

let xxhash: ReturnType<typeof import('xxhash-wasm').default> | undefined;

function loadXxhash() {
  xxhash ??= import('xxhash-wasm').then((library) => library.default());
  return xxhash;
}

/** Hands out a stream in pieces of the lengths asked for. */
class Input {
  private buffered: Buffer = Buffer.alloc(0);

  constructor(private readonly pieces: AsyncIterator<Buffer>) {}

  async has(length: number): Promise<boolean> {
    while (this.buffered.length < length) {
      const { done, value } = await this.pieces.next();
      if (done) return false;
      this.buffered = Buffer.concat([this.buffered, value]);
    }
    return true;
  }

  async read(length: number): Promise<Buffer> {
    if (!(await this.has(length))) throw new Error('it is cut short');
    const bytes = this.buffered.subarray(0, length);
    this.buffered = this.buffered.subarray(length);
    return bytes;
  }

  async skip(length: number): Promise<void> {
    for (let left = length; left > 0; left -= MiB) await this.read(Math.min(left, MiB));
  }
}
