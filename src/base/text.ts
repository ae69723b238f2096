import { isUtf8 } from 'node:buffer';

/**
 * Decodes a text file as editors and spreadsheets save it: UTF-8, UTF-16 or UTF-32 with or without a byte-order mark,
 * else Latin-1. Line ends become `\n`.
 */
export function decodeText(bytes: Buffer): string {
  return decode(bytes)
    .replace(/^\uFEFF+/, '')
    .replace(/\r+\n?/g, (ends) => (ends.endsWith('\n') ? '\n' : '\n'.repeat(ends.length)));
}

function decode(bytes: Buffer): string {
  const [a, b, c, d] = bytes;
  if (bytes.length % 4 === 0 && c === 0 && d === 0 && (b === 0 || b === 0xfe)) return utf32(bytes);
  if (bytes.length % 4 === 0 && a === 0 && b === 0) return utf32(Buffer.from(bytes).swap32());
  if ((a === 0xff && b === 0xfe) || (a && b === 0)) return bytes.toString('utf16le');
  if ((a === 0xfe && b === 0xff) || (a === 0 && b)) {
    return Buffer.from(bytes.subarray(0, bytes.length & ~1))
      .swap16()
      .toString('utf16le');
  }
  return bytes.toString(isUtf8(bytes) || (a === 0xef && b === 0xbb) ? 'utf8' : 'latin1');
}

function utf32(bytes: Buffer): string {
  let text = '';
  for (let at = 0; at < bytes.length; at += 4) text += String.fromCodePoint(Math.min(bytes.readUInt32LE(at), 0x10ffff));
  return text;
}

/** The known word that a mistyped one most likely meant. */
export function nearest(word: string, known: readonly string[]): string | undefined {
  const typed = word.slice(0, 100).toLowerCase();
  return known
    .map((candidate) => ({ candidate, edits: editDistance(typed, candidate.slice(0, 100).toLowerCase()) }))
    .sort((a, b) => a.edits - b.edits)[0]?.candidate;
}

function editDistance(a: string, b: string): number {
  let above = Array.from({ length: b.length + 1 }, (_, column) => column);
  for (let row = 1; row <= a.length; row++) {
    const current = [row];
    for (let column = 1; column <= b.length; column++) {
      const replace = above[column - 1]! + Number(a[row - 1] !== b[column - 1]);
      current.push(Math.min(replace, above[column]! + 1, current[column - 1]! + 1));
    }
    above = current;
  }
  return above[b.length]!;
}

/** `1.2 GiB`, `38 MiB`, `12 B`. */
export function formatBytes(bytes: number): string {
  const units = ['B', 'KiB', 'MiB', 'GiB', 'TiB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  const value = bytes / 1024 ** power;
  return `${value.toFixed(power > 0 && value < 10 ? 1 : 0)} ${units[power]}`;
}

/** `1 file`, `2 files`. */
export function count(amount: number, noun: string): string {
  return `${amount} ${noun}${amount === 1 ? '' : 's'}`;
}

/** A word as a POSIX shell must be given it. */
export function shellQuote(word: string): string {
  return /^[\w@%+=:,./-][\w@%+=:,./#~-]*$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
}

/** Cuts a long text, but not within a character. */
export function clip(text: string, length = 200): string {
  return text.length > length ? `${text.slice(0, length).replace(/[\ud800-\udbff]$/, '')}…` : text;
}
