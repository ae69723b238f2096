import type { Member } from '../codec/tar-header';

/** A stretch of the tarball: a header perhaps, then bytes of the slab, then zeros. */
export interface Piece {
  member: Member | undefined;
  start: number;
  length: number;
  padding: number;
  /** Goes into a skippable frame. */
  hidden: boolean;
}

/** Pieces as they travel to another thread. Objects take four times as long to copy there. */
export interface FlatPieces {
  numbers: Float64Array;
  /** The path and the target of each member, with a NUL between all. */
  texts: string;
}

const FIELDS = 8;
const TYPES = ['file', 'dir', 'symlink', 'link'] as const;
const NO_MEMBER = -1;

export function flatten(pieces: readonly Piece[]): FlatPieces {
  const numbers = new Float64Array(FIELDS * pieces.length);
  const texts: string[] = [];
  let at = 0;
  for (const { member, start, length, padding, hidden } of pieces) {
    numbers[at++] = start;
    numbers[at++] = length;
    numbers[at++] = padding;
    numbers[at++] = hidden ? 1 : 0;
    numbers[at++] = member ? TYPES.indexOf(member.type) : NO_MEMBER;
    numbers[at++] = member?.mode ?? 0;
    numbers[at++] = member?.mtime ?? 0;
    numbers[at++] = member?.size ?? 0;
    if (member) texts.push(member.path, member.target);
  }
  return { numbers, texts: texts.join('\0') };
}

export function unflatten({ numbers, texts }: FlatPieces): Piece[] {
  const strings = texts.split('\0');
  const pieces: Piece[] = [];
  for (let at = 0, next = 0; at < numbers.length; at += FIELDS) {
    const type = numbers[at + 4] === NO_MEMBER ? undefined : TYPES[numbers[at + 4]!];
    pieces.push({
      start: numbers[at]! | 0,
      length: numbers[at + 1]! | 0,
      padding: numbers[at + 2]! | 0,
      hidden: numbers[at + 3] === 1,
      member: type && {
        type,
        mode: numbers[at + 5]! | 0,
        mtime: numbers[at + 6]!,
        size: numbers[at + 7]!,
        path: strings[next++]!,
        target: strings[next++]!,
      },
    });
  }
  return pieces;
}
