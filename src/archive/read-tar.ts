import { closeSync, openSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { decode } from 'tar-stream/headers';
import type { Context } from '../base/context';
import { cannot, codeOf, VioError } from '../base/errors';
import { MiB } from '../base/limits';
import { byPath, fromText, type Path, toText } from '../base/paths';
import { TAR_BLOCK, tarPadding } from '../codec/tar-header';
import { checkEntries, copyEntry, type Entry, newEntry, withFolders } from '../snapshot/entry';
import { type DiskEntry, look } from '../worktree/disk-entry';
import { decompressed } from './decompress';

/**
 * Reads a tarball's members, with each file's content in a numbered file under `scratch`. No name from the tarball
 * ever reaches the disk. tar-stream decodes the headers, but pax names are read here, as bytes.
 */
export async function readTar(path: string, scratch: string, context: Context): Promise<Entry[]> {
  const members = new Map<Path, Entry>();
  try {
    const reader = new Reader(decompressed(path));
    let extended = new Map<string, string>();
    for (let number = 0; ; number++) {
      context.signal?.throwIfAborted();
      const header = decode(await reader.read(TAR_BLOCK), 'latin1', true);
      if (!header) break;
      const isExtension = /^(pax|gnu)-/.test(header.type ?? '');
      const size = !isExtension && extended.has('size') ? Number(extended.get('size')) : header.size;
      if (!Number.isSafeInteger(size) || size < 0 || (isExtension && size > MiB))
        throw new Error('a header is malformed');
      if (isExtension) {
        readExtension(header.type!, (await reader.read(size + tarPadding(size))).toString('latin1', 0, size), extended);
        continue;
      }
      const name = tidyName(extended.get('path') ?? header.name);
      const target = extended.get('linkpath') ?? header.linkname ?? '';
      const mtime =
        Math.floor(extended.has('mtime') ? Number(extended.get('mtime')) * 1000 : header.mtime.getTime()) || 0;
      const attributes = { path: name, mode: header.mode & 0o7777, mtime };
      if (!header.type || [...extended.keys()].some((key) => key.startsWith('GNU.sparse'))) {
        throw new Error(`${toText(name)} is a sparse or unknown kind of member`);
      }
      extended = new Map();
      if (name !== '') checkEntries([newEntry(name, 'dir')]);

      if (header.type.endsWith('file')) {
        const file = await reader.save(size, join(scratch, String(number)));
        members.set(name, copyEntry(file, attributes));
      } else if (header.type === 'link') {
        const original = members.get(tidyName(target));
        if (!original || original.type === 'dir') throw new Error(`${toText(name)} is a hard link to nothing`);
        members.set(name, copyEntry(original, { path: name }));
      } else if (header.type === 'symlink')
        members.set(name, newEntry(name, 'symlink', { ...attributes, mode: 0o777, target }));
      else if (header.type === 'directory') members.set(name, newEntry(name, 'dir', attributes));
      else context.warn(`Left out ${toText(name)}: it is a ${header.type}.`);
    }
    await reader.drain();
  } catch (error) {
    context.signal?.throwIfAborted();
    if (error instanceof VioError || /^E[A-Z]+$/.test(codeOf(error) ?? '')) throw cannot(`read ${path}`, error);
    throw new VioError(
      'failed',
      `${path} is not a tarball that vio can read: ${(error as Error).message.replace(/\..*/, '')}.`,
      {
        hint: 'If tar can unpack it, do that and import the folder.',
      },
    );
  }
  members.delete('');
  const entries = [...members.values()].sort(byPath);
  checkEntries(entries);
  return withFolders(entries);
}

function tidyName(name: Path): Path {
  return name
    .replace(/^(\.(\/+|$))+/, '')
    .replace(/(?<=.)\/+$/s, '')
    .replace(/\/(\.?\/)+/g, '/');
}

function readExtension(type: string, text: string, extended: Map<string, string>): void {
  if (type.startsWith('gnu')) extended.set(type === 'gnu-long-path' ? 'path' : 'linkpath', text.replace(/\0.*/s, ''));
  for (let at = 0; type === 'pax-header' && at < text.length; ) {
    const [head, length, key] = /^(\d+) ([^=]+)=/.exec(text.slice(at, at + 500)) ?? [];
    if (!head || Number(length) <= head.length) throw new Error('a pax record is malformed');
    extended.set(key!, text.slice(at + head.length, at + Number(length) - 1));
    at += Number(length);
  }
}

class Reader {
  private readonly pieces: AsyncIterator<Buffer>;
  private rest: Buffer = Buffer.alloc(0);

  constructor(input: AsyncIterable<Buffer>) {
    this.pieces = input[Symbol.asyncIterator]();
  }

  async read(length: number): Promise<Buffer> {
    const pieces: Buffer[] = [];
    await this.consume(length, (piece) => pieces.push(piece));
    return Buffer.concat(pieces);
  }

  /** A member's content, and past its padding. */
  async save(size: number, path: string): Promise<DiskEntry> {
    const file = openSync(path, 'wx');
    try {
      await this.consume(size, (piece) => writeFileSync(file, piece));
    } finally {
      closeSync(file);
    }
    await this.read(tarPadding(size));
    return look('', fromText(path))!;
  }

  /** gzip's checksum comes last. */
  async drain(): Promise<void> {
    while (!(await this.pieces.next()).done);
  }

  private async consume(length: number, use: (piece: Buffer) => void): Promise<void> {
    for (let left = length; left > 0; ) {
      if (this.rest.length === 0) {
        const { done, value } = await this.pieces.next();
        if (done) throw new Error('it is cut short');
        this.rest = value;
      }
      const piece = this.rest.subarray(0, left);
      this.rest = this.rest.subarray(piece.length);
      left -= piece.length;
      use(piece);
    }
  }
}
