import { viewOf } from '../../base/bytes';
import type { Identity } from '../../base/file-attributes';
import { HASH_BYTES, type Hash, hashIn } from '../../base/hash';
import { readCacheRecords } from '../../base/local-files';
import type { Path } from '../../base/paths';

/** What the stat cache keeps of a file. */
export interface StatRow extends Identity {
  path: Path;
  size: number;
  hash: Hash;
}

const ROWS_A_BLOCK = 1024;
/** The number of rows and the length of the paths. */
const HEAD_BYTES = 8;
/** Four doubles: size, mtime, ctime and inode. */
const NUMBER_BYTES = 32;

/**
 * Rows of the stat cache, by column: the numbers, the hashes, then the paths with a NUL between them. A column becomes
 * text in one call, and not in one for each row.
 */
export class Block {
  readonly paths: Path[];
  private readonly numbers: DataView;
  /** End to end, in hex. */
  readonly hashes: string;

  constructor(bytes: Buffer) {
    const rows = bytes.readUInt32LE(0);
    const hashesAt = HEAD_BYTES + rows * NUMBER_BYTES;
    const pathsAt = hashesAt + rows * HASH_BYTES;
    this.numbers = viewOf(bytes.subarray(HEAD_BYTES));
    this.hashes = bytes.toString('hex', hashesAt, pathsAt);
    this.paths = bytes.toString('latin1', pathsAt).split('\0');
  }

  describes(row: number, file: StatRow): boolean {
    return (
      file.size === this.number(row, 0) &&
      file.modified === this.number(row, 1) &&
      file.changed === this.number(row, 2) &&
      file.inode === this.number(row, 3)
    );
  }

  row(row: number): StatRow {
    return {
      path: this.paths[row]!,
      size: this.number(row, 0),
      hash: hashIn(this.hashes, row),
      modified: this.number(row, 1),
      changed: this.number(row, 2),
      inode: this.number(row, 3),
    };
  }

  private number(row: number, column: number): number {
    return this.numbers.getFloat64(NUMBER_BYTES * row + 8 * column, true);
  }
}

/** A block is valid only until the next is asked for. */
export function* readBlocks(file: string | undefined): Generator<Block> {
  for (const bytes of readCacheRecords(file, HEAD_BYTES, blockLength)) yield new Block(bytes);
}

function blockLength(head: Buffer): number {
  return HEAD_BYTES + head.readUInt32LE(0) * (NUMBER_BYTES + HASH_BYTES) + head.readUInt32LE(4);
}

export function* encodeBlocks(rows: Iterable<StatRow>): Generator<Buffer> {
  let block: StatRow[] = [];
  for (const row of rows) {
    if (block.push(row) < ROWS_A_BLOCK) continue;
    yield encodeBlock(block);
    block = [];
  }
  if (block.length > 0) yield encodeBlock(block);
}

function encodeBlock(rows: StatRow[]): Buffer {
  const paths = rows.map(({ path }) => path).join('\0');
  const bytes = Buffer.allocUnsafe(HEAD_BYTES + rows.length * (NUMBER_BYTES + HASH_BYTES) + paths.length);
  const view = viewOf(bytes);
  let at = bytes.writeUInt32LE(paths.length, bytes.writeUInt32LE(rows.length));
  for (const { size, modified, changed, inode } of rows) {
    view.setFloat64(at, size, true);
    view.setFloat64(at + 8, modified, true);
    view.setFloat64(at + 16, changed, true);
    view.setFloat64(at + 24, inode, true);
    at += NUMBER_BYTES;
  }
  at += bytes.write(rows.map(({ hash }) => hash).join(''), at, 'hex');
  bytes.write(paths, at, 'latin1');
  return bytes;
}
