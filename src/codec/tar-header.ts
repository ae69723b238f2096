import { isUtf8 } from 'node:buffer';
import { encode } from 'tar-stream/headers';
import type { Path } from '../base/paths';

export const TAR_BLOCK = 512;
export const TAR_END_BYTES = 2 * TAR_BLOCK;

export interface Member {
  path: Path;
  /** A `link` is a hard link to an earlier member. */
  type: 'file' | 'dir' | 'symlink' | 'link';
  mode: number;
  mtime: number;
  size: number;
  target: Path;
}

const uid = process.getuid?.() ?? 0;
const gid = process.getgid?.() ?? 0;
/** What six octal digits hold. */
const MAX_OWNER = 0o777777;

export function tarHeader({ path, type, mode, mtime, size, target }: Member): Buffer {
  const header = {
    name: type === 'dir' ? `${path}/` : path,
    linkname: target,
    type: type === 'dir' ? 'directory' : type,
    mode,
    uid: uid > MAX_OWNER ? 0 : uid,
    gid: gid > MAX_OWNER ? 0 : gid,
    size: type === 'file' ? size : 0,
    mtime: new Date(Math.max(0, mtime)),
  };
  const plain = mtime >= 0 && !/[\x80-\xff]/.test(target) && header.name.length < 256 ? encode(header) : null;
  if (plain) return plain;

  // tar-stream writes pax records as UTF-8, so they are made here, from bytes.
  const isText = isUtf8(Buffer.from(`${path}/${target}`, 'latin1'));
  const records = Buffer.from(
    (isText ? '' : paxRecord('hdrcharset', 'BINARY')) +
      paxRecord('path', header.name) +
      (target ? paxRecord('linkpath', target) : '') +
      (mtime < 0 ? paxRecord('mtime', String(Math.floor(mtime / 1000))) : ''),
    'latin1',
  );
  const standIn = { ...header, name: 'PaxHeader', linkname: target && 'PaxHeader' };
  return Buffer.concat([
    encode({ ...standIn, type: 'pax-header', size: records.length })!,
    records,
    Buffer.alloc(tarPadding(records.length)),
    encode(standIn)!,
  ]);
}

/** Where the fields are that differ from file to file, and how many octal digits each has. */
const NAME_BYTES = 100;
const SIZE_AT = 124;
const TIME_AT = 136;
const NUMBER_DIGITS = 11;
const CHECKSUM_AT = 148;
const CHECKSUM_DIGITS = 6;

/** By mode, the header of a nameless, empty file from 1970. */
const blanks = new Map<number, { header: Buffer; checksum: number }>();

/** Writes what `tarHeader` returns, and returns its length. For a plain file it only fills in a blank. */
export function writeTarHeader(member: Member, into: Buffer, at: number): number {
  const { path, type, mode, mtime, size } = member;
  const seconds = Math.floor(mtime / 1000);
  const fits = path.length <= NAME_BYTES && seconds >= 0 && Math.max(size, seconds) < 8 ** NUMBER_DIGITS;
  if (type !== 'file' || !fits || /[\x80-\xff]/.test(path)) return tarHeader(member).copy(into, at);
  const blank = blanks.get(mode) ?? addBlank(mode);
  into.set(blank.header, at);
  let sum = blank.checksum;
  for (let position = 0; position < path.length; position++) {
    into[at + position] = path.charCodeAt(position);
    sum += path.charCodeAt(position);
  }
  sum += writeOctal(into, at + SIZE_AT, NUMBER_DIGITS, size) + writeOctal(into, at + TIME_AT, NUMBER_DIGITS, seconds);
  writeOctal(into, at + CHECKSUM_AT, CHECKSUM_DIGITS, sum);
  return TAR_BLOCK;
}

function addBlank(mode: number) {
  const header = tarHeader({ path: '', type: 'file', mode, mtime: 0, size: 0, target: '' });
  const checksum = Number.parseInt(header.toString('latin1', CHECKSUM_AT, CHECKSUM_AT + CHECKSUM_DIGITS), 8);
  blanks.set(mode, { header, checksum });
  return { header, checksum };
}

/** Returns the sum of the digits. */
function writeOctal(into: Buffer, at: number, digits: number, value: number): number {
  let sum = 0;
  for (let rest = value, position = at + digits - 1; position >= at; position--, rest = Math.floor(rest / 8)) {
    into[position] = 48 + (rest & 7);
    sum += rest & 7;
  }
  return sum;
}

/** At least the length of the member's header and padding. */
export function tarOverhead({ path, target }: { path: Path; target: Path }): number {
  const isShort = path.length < 100 && !target && !/[\x80-\xff]/.test(path);
  return isShort ? 2 * TAR_BLOCK : 5 * TAR_BLOCK + path.length + target.length;
}

export function tarPadding(size: number): number {
  return (TAR_BLOCK - (size % TAR_BLOCK)) % TAR_BLOCK;
}

/** A record starts with its own length, digits included. */
function paxRecord(key: string, value: string): string {
  const rest = ` ${key}=${value}\n`;
  return `${rest.length + String(rest.length + String(rest.length).length).length}${rest}`;
}
