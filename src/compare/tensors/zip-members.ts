import { clip } from '../../base/text';
import { InvalidZip, readZipDirectory, startsAsZip, type ZipMember, zipDataOffset } from '../../codec/zip';
import { Malformed } from '../result';
import { readAhead } from './read-ahead';
import { type Bytes, type NamedTensor, sliceOf } from './tensor';

export interface Member {
  name: string;
  size: number;
  position: number;
  /** The member's bytes, decompressed. The offsets of reads must not go back. */
  open(): Promise<Bytes>;
}

/** Deflate expands data about a thousand times at most, so one piece never becomes much more than 16 MiB. */
const PACKED_PIECE = 16 * 1024;

/** Lists the files in a zip, without its folders. */
export async function openZip(file: Bytes): Promise<Member[]> {
  if (!startsAsZip(await file.read(0, Math.min(file.size, 4)))) throw new Malformed('it is not a zip file');
  const members = await readZipDirectory(file).catch(rethrowAsMalformed);
  const buffered = readAhead(file);
  return members
    .filter(({ name }) => !name.endsWith('/'))
    .map((member) => {
      const { name, size, headerOffset } = member;
      return { name, size, position: headerOffset, open: () => openMember(buffered, member) };
    });
}

/** A member that is no tensor still has to be compared before two files count as the same. It is compared as bytes. */
export function asOpaqueTensor({ name, size, position, open }: Member): NamedTensor {
  return { name, position, open: async () => ({ type: 'bytes', shape: [size], data: await open() }) };
}

async function openMember(file: Bytes, member: ZipMember): Promise<Bytes> {
  if (member.method === 'other') {
    throw new Malformed(`${clip(member.name)} in it is encrypted, or compressed by a method other than deflate`);
  }
  const offset = await zipDataOffset(file, member).catch(rethrowAsMalformed);
  const packed = sliceOf(file, offset, member.packedSize);
  return member.method === 'stored' ? packed : inflated(packed, member);
}

/** Decompresses as far as each read needs, and forgets what lies before that read. */
async function inflated(packed: Bytes, { name, size }: ZipMember): Promise<Bytes> {
  const { Inflate } = await import('fflate');
  const damaged = () => new Malformed(`the compressed data of ${clip(name)} is damaged`);
  // `pieces` hold the output from `start` up to `end`.
  let pieces: Buffer[] = [];
  let start = 0;
  let end = 0;
  let consumed = 0;
  const inflater = new Inflate((piece) => {
    pieces.push(Buffer.from(piece.buffer, piece.byteOffset, piece.length));
    end += piece.length;
  });

  const inflateMore = async () => {
    if (consumed === packed.size) throw damaged();
    const piece = await packed.read(consumed, Math.min(PACKED_PIECE, packed.size - consumed));
    consumed += piece.length;
    try {
      inflater.push(piece, consumed === packed.size);
    } catch {
      throw damaged();
    }
  };
  const read = async (offset: number, length: number) => {
    while (end < offset + length) {
      if (end <= offset) {
        pieces = [];
        start = end;
      }
      await inflateMore();
    }
    const held = (pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces)).subarray(offset - start);
    pieces = [held];
    start = offset;
    return held.subarray(0, length);
  };
  return { size, read };
}

function rethrowAsMalformed(error: unknown): never {
  throw error instanceof InvalidZip ? new Malformed(error.message) : error;
}
