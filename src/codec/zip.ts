// Reads the directory of a zip file, such as a PyTorch checkpoint or a NumPy .npz, without reading its members.
// The layout is that of PKWARE's APPNOTE.TXT, including ZIP64, which files and members over 4 GiB need.
import type { Content } from '../base/content';
import { MiB } from '../base/limits';
import { formatBytes } from '../base/text';

export interface ZipMember {
  name: string;
  /** `other` is any other compression method, or encryption. */
  method: 'stored' | 'deflated' | 'other';
  /** Bytes after decompression. */
  size: number;
  /** Bytes in the zip file. */
  packedSize: number;
  /** Where the member's own header starts. Its data follows that header: see `zipDataOffset`. */
  headerOffset: number;
}

/** The file is not a zip, or is damaged. The message is the cause, as in "it is cut off". */
export class InvalidZip extends Error {}

type Source = Pick<Content, 'size' | 'read'>;

const MAX_DIRECTORY = 16 * MiB;
const MAX_COMMENT = 0xffff;
/** A 32-bit field with this value has its real value in a ZIP64 field. */
const SEE_ZIP64 = 0xffffffff;

const MEMBER_HEADER = { signature: 'PK\x03\x04', length: 30 };
const DIRECTORY_ROW = { signature: 'PK\x01\x02', length: 46 };
const END = { signature: 'PK\x05\x06', length: 22 };
const ZIP64_END = { signature: 'PK\x06\x06', length: 56 };
const ZIP64_LOCATOR = { signature: 'PK\x06\x07', length: 20 };

/** Whether a file's first four bytes are those of a zip. One without members starts with its end record. */
export function startsAsZip(opening: Buffer): boolean {
  return [MEMBER_HEADER.signature, END.signature].includes(opening.toString('latin1', 0, 4));
}

/** The members, in the order of their data. Throws `InvalidZip`, or whatever `content.read` throws. */
export async function readZipDirectory(content: Source): Promise<ZipMember[]> {
  const { offset, length } = await locateDirectory(content);
  if (offset + length > content.size) throw damaged();
  if (length > MAX_DIRECTORY) throw new InvalidZip(`its zip directory is over ${formatBytes(MAX_DIRECTORY)}`);
  const directory = length > 0 ? await content.read(offset, length) : Buffer.alloc(0);
  const members: ZipMember[] = [];
  for (let at = 0; at < length; ) {
    const { member, rowLength } = parseRow(directory.subarray(at));
    if (member.headerOffset + MEMBER_HEADER.length + member.packedSize > offset) throw damaged();
    if (member.method === 'stored' && member.size !== member.packedSize) throw damaged();
    members.push(member);
    at += rowLength;
  }
  return members.sort((a, b) => a.headerOffset - b.headerOffset);
}

/** Where a member's data starts. This takes a read, because PyTorch pads the header in a way the directory omits. */
export async function zipDataOffset(content: Source, member: ZipMember): Promise<number> {
  const header = await content.read(member.headerOffset, MEMBER_HEADER.length);
  if (!startsWith(header, MEMBER_HEADER)) throw damaged();
  const offset = member.headerOffset + MEMBER_HEADER.length + header.readUInt16LE(26) + header.readUInt16LE(28);
  if (offset + member.packedSize > content.size) throw damaged();
  return offset;
}

async function locateDirectory(content: Source): Promise<{ offset: number; length: number }> {
  const tailLength = Math.min(content.size, ZIP64_LOCATOR.length + END.length + MAX_COMMENT);
  if (tailLength < END.length) throw new InvalidZip('it is too short to be a zip file');
  const tail = await content.read(content.size - tailLength, tailLength);
  const endAt = tail.lastIndexOf(END.signature, -END.length, 'latin1');
  if (endAt < 0) throw new InvalidZip('it has no zip directory at its end, so it may be cut off');

  const locator = tail.subarray(Math.max(0, endAt - ZIP64_LOCATOR.length), endAt);
  if (!startsWith(locator, ZIP64_LOCATOR)) {
    return { offset: tail.readUInt32LE(endAt + 16), length: tail.readUInt32LE(endAt + 12) };
  }
  const zip64At = readSize(locator, 8);
  if (zip64At + ZIP64_END.length > content.size) throw damaged();
  const zip64 = await content.read(zip64At, ZIP64_END.length);
  if (!startsWith(zip64, ZIP64_END)) throw damaged();
  return { offset: readSize(zip64, 48), length: readSize(zip64, 40) };
}

function parseRow(row: Buffer): { member: ZipMember; rowLength: number } {
  if (!startsWith(row, DIRECTORY_ROW)) throw damaged();
  const nameEnd = DIRECTORY_ROW.length + row.readUInt16LE(28);
  const extrasEnd = nameEnd + row.readUInt16LE(30);
  if (extrasEnd > row.length) throw damaged();

  // The ZIP64 field holds only the values that did not fit, in the order in which they are read here.
  const large = zip64Values(row.subarray(nameEnd, extrasEnd));
  const valueAt = (at: number) => {
    const value = row.readUInt32LE(at) === SEE_ZIP64 ? large.shift() : row.readUInt32LE(at);
    if (value === undefined) throw damaged();
    return value;
  };
  const member = {
    name: row.toString('utf8', DIRECTORY_ROW.length, nameEnd),
    method: methodOf(row),
    size: valueAt(24),
    packedSize: valueAt(20),
    headerOffset: valueAt(42),
  };
  return { member, rowLength: extrasEnd + row.readUInt16LE(32) };
}

function methodOf(row: Buffer): ZipMember['method'] {
  const isEncrypted = (row.readUInt16LE(8) & 1) === 1;
  const method = row.readUInt16LE(10);
  if (isEncrypted || (method !== 0 && method !== 8)) return 'other';
  return method === 0 ? 'stored' : 'deflated';
}

/** Each extra field is a 2-byte id, a 2-byte length and its data. ZIP64's id is 1. */
function zip64Values(extras: Buffer): number[] {
  for (let at = 0; at + 4 <= extras.length; at += 4 + extras.readUInt16LE(at + 2)) {
    if (extras.readUInt16LE(at) !== 1) continue;
    const field = extras.subarray(at + 4, at + 4 + extras.readUInt16LE(at + 2));
    return Array.from({ length: Math.floor(field.length / 8) }, (_, position) => readSize(field, position * 8));
  }
  return [];
}

function startsWith(bytes: Buffer, record: { signature: string; length: number }): boolean {
  return bytes.length >= record.length && bytes.toString('latin1', 0, 4) === record.signature;
}

function readSize(bytes: Buffer, at: number): number {
  return Number(bytes.readBigUInt64LE(at));
}

function damaged(): InvalidZip {
  return new InvalidZip('its zip directory is damaged');
}
