// Version 3 of the SSH File Transfer Protocol (draft-ietf-secsh-filexfer-02), which is the one that servers speak.
// A packet is its length in 32 bits, a byte for its type, and fields. Numbers are big-endian.
import { copyBytes } from '../../src/base/bytes';
import { VioError } from '../../src/base/errors';
import { MiB } from '../../src/base/limits';

export const VERSION = 3;
export const REQUEST = {
  init: 1,
  open: 3,
  close: 4,
  read: 5,
  write: 6,
  fstat: 8,
  setstat: 9,
  opendir: 11,
  readdir: 12,
  remove: 13,
  mkdir: 14,
  stat: 17,
  rename: 18,
  extended: 200,
} as const;
export const REPLY = {
  version: 2,
  status: 101,
  handle: 102,
  data: 103,
  names: 104,
  attributes: 105,
  extended: 201,
} as const;
export const STATUS = { ok: 0, endOfFile: 1, noSuchFile: 2, permissionDenied: 3, failure: 4 } as const;
/** The bits that say which attributes are present. */
export const HAS = { size: 1, owner: 2, mode: 4, times: 8, extensions: 0x8000_0000 } as const;

const LARGEST_PACKET = MiB;

/** A number is sent in 32 bits and a bigint in 64. Text and bytes follow their length. */
export type Field = number | bigint | string | Uint8Array;

/** Zero stands for whatever the server left out. */
export interface Attributes {
  size: number;
  uid: number;
  gid: number;
  /** As in `stat`: the file's type and its permissions. */
  mode: number;
  /** Unix milliseconds, in whole seconds. */
  time: number;
}

/** What arrived where a packet should have begun. */
export class NotAPacket extends VioError {
  constructor(readonly text: string) {
    super('failed', `The other side does not speak SFTP. It sent ${JSON.stringify(text)}.`);
  }
}

export function violation(what: string): VioError {
  return new VioError('failed', `The server broke the SFTP protocol: ${what}.`);
}

/** The packet is a copy, so the caller may reuse the fields' bytes at once. */
export function encodePacket(type: number, fields: Field[]): Buffer {
  const values = fields.map((field) => (typeof field === 'string' ? Buffer.from(field) : field));
  const length = values.reduce<number>((sum, value) => sum + encodedLength(value), 1);
  const packet = Buffer.allocUnsafe(4 + length);
  let at = packet.writeUInt8(type, packet.writeUInt32BE(length));
  for (const value of values) {
    if (typeof value === 'number') at = packet.writeUInt32BE(value, at);
    else if (typeof value === 'bigint') at = packet.writeBigUInt64BE(value, at);
    else {
      at = packet.writeUInt32BE(value.length, at);
      at += copyBytes(value, packet, at);
    }
  }
  return packet;
}

function encodedLength(value: Exclude<Field, string>): number {
  if (typeof value === 'number') return 4;
  return typeof value === 'bigint' ? 8 : 4 + value.length;
}

/** Ends quietly where the input does, also within a packet. */
export async function* readPackets(input: AsyncIterable<Buffer>): AsyncIterable<Packet> {
  let pieces: Buffer[] = [];
  let buffered = 0;
  let needed = 4;
  for await (const piece of input) {
    pieces.push(piece);
    buffered += piece.length;
    if (buffered < needed) continue;
    let bytes = Buffer.concat(pieces);
    for (needed = bytesNeeded(bytes); bytes.length >= needed; needed = bytesNeeded(bytes)) {
      yield new Packet(bytes.subarray(4, needed));
      bytes = bytes.subarray(needed);
    }
    pieces = [bytes];
    buffered = bytes.length;
  }
}

/** The length of the first packet or, while that is not known, of its length field. */
function bytesNeeded(bytes: Buffer): number {
  if (bytes.length < 4) return 4;
  const length = bytes.readUInt32BE();
  if (length > LARGEST_PACKET) throw new NotAPacket(bytes.toString('utf8', 0, 100).trim().split('\n')[0]!);
  return 4 + length;
}

/** A packet from the server. Each method reads the next field. */
export class Packet {
  readonly type: number;

  constructor(private unread: Buffer) {
    this.type = this.take(1).readUInt8();
  }

  get hasMore(): boolean {
    return this.unread.length > 0;
  }

  uint32(): number {
    return this.take(4).readUInt32BE();
  }

  uint64(): number {
    return Number(this.take(8).readBigUInt64BE());
  }

  bytes(): Buffer {
    return this.take(this.uint32());
  }

  text(): string {
    return this.bytes().toString();
  }

  attributes(): Attributes {
    const flags = this.uint32();
    const size = flags & HAS.size ? this.uint64() : 0;
    const uid = flags & HAS.owner ? this.uint32() : 0;
    const gid = flags & HAS.owner ? this.uint32() : 0;
    const mode = flags & HAS.mode ? this.uint32() : 0;
    // The time of the last access comes first.
    const time = flags & HAS.times ? this.take(8).readUInt32BE(4) * 1000 : 0;
    const extensions = flags & HAS.extensions ? this.uint32() : 0;
    for (let field = 0; field < 2 * extensions; field++) this.bytes();
    return { size, uid, gid, mode, time };
  }

  private take(length: number): Buffer {
    if (length > this.unread.length) throw violation('a message that is cut short');
    const bytes = this.unread.subarray(0, length);
    this.unread = this.unread.subarray(length);
    return bytes;
  }
}
