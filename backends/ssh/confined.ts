import fs from 'node:fs';
import { open } from 'node:fs/promises';
import { cannot, isAbsent, VioError } from '../../src/base/errors';
import { type Body, isKey, missingObject, type ObjectInfo, type Range } from '../backend';
import { PosixBackend } from '../posix';
import { UNFINISHED } from '../unfinished';
import { LARGEST_PAYLOAD } from './protocol';

/** A posix store for a client that is not trusted: no key leads out of it, and no symlink in it is followed. */
export class ConfinedStore extends PosixBackend {
  override async put(key: string, body: Body): Promise<void> {
    this.refuseLinks(UNFINISHED);
    return super.put(key, body);
  }

  override async list(folder: string, suffix?: string): Promise<ObjectInfo[]> {
    if (folder && !folder.endsWith('/')) throw new VioError('failed', 'A folder of a store ends in a slash.');
    const objects = await super.list(folder, suffix);
    return objects.filter(({ key }) => isKey(key) && !isLink(`${this.address}/${key}`));
  }

  override async sweep(before: number): Promise<number> {
    this.refuseLinks(UNFINISHED);
    return super.sweep(before);
  }

  /** The other calls get their paths from this one, so its checks cover them all. */
  override locate(key: string): string {
    if (key.length > 512) throw new VioError('failed', 'A key of a store has at most 512 characters.');
    const path = super.locate(key);
    this.refuseLinks(key);
    return path;
  }

  /** Like `get`, in bounded memory. Each piece is valid until the next one is asked for. */
  async *read(key: string, { offset, length }: Range = { offset: 0, length: Infinity }): AsyncIterable<Buffer> {
    const path = this.locate(key);
    const missing = () => missingObject(key, this.address);
    const failed = (error: unknown) => Promise.reject(isAbsent(error) ? missing() : cannot(`read ${path}`, error));
    const file = await open(path, fs.constants.O_RDONLY | fs.constants.O_NOFOLLOW | fs.constants.O_NONBLOCK).catch(
      failed,
    );
    try {
      const stats = await file.stat().catch(failed);
      if (!stats.isFile()) throw missing();
      const end = Math.min(stats.size, offset + length);
      const buffer = Buffer.allocUnsafe(Math.max(0, Math.min(LARGEST_PAYLOAD, end - offset)));
      for (let position = offset; position < end; ) {
        const { bytesRead } = await file
          .read(buffer, 0, Math.min(buffer.length, end - position), position)
          .catch(failed);
        if (bytesRead === 0) return;
        position += bytesRead;
        yield buffer.subarray(0, bytesRead);
      }
    } finally {
      await file.close();
    }
  }

  private refuseLinks(relative: string): void {
    let path = this.address;
    for (const name of relative.split('/')) {
      path += `/${name}`;
      if (!isLink(path)) continue;
      throw new VioError('failed', `${path} is a symlink, which vio does not follow in a store that it serves.`, {
        hint: 'Replace the link with what it points to.',
      });
    }
  }
}

function isLink(path: string): boolean {
  try {
    return fs.lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink() ?? false;
  } catch (error) {
    if (isAbsent(error)) return false;
    throw cannot(`read ${path}`, error);
  }
}
