import fs from 'node:fs';
import { promisify } from 'node:util';
import { cannot, codeOf, isAbsent } from '../src/base/errors';
import type { ObjectInfo, Range } from './backend';

export async function writeAll(file: number, bytes: Uint8Array): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += await new Promise<number>((resolve, reject) =>
      fs.write(file, bytes, done, (error, written) => (error ? reject(error) : resolve(written))),
    );
  }
}

/** Returns fewer bytes where the file ends first. If `into` is given, the result is a view of it. */
export async function readRange(path: string, { offset, length }: Range, into?: Buffer): Promise<Buffer> {
  const file = fs.openSync(path, 'r');
  try {
    const bytes = into ?? Buffer.allocUnsafe(Math.max(0, Math.min(length, fs.fstatSync(file).size - offset)));
    const wanted = Math.min(length, bytes.length);
    let done = 0;
    while (done < wanted) {
      const bytesRead = await new Promise<number>((resolve, reject) =>
        fs.read(file, bytes, done, wanted - done, offset + done, (error, read) =>
          error ? reject(error) : resolve(read),
        ),
      );
      if (bytesRead === 0) break;
      done += bytesRead;
    }
    return bytes.subarray(0, done);
  } finally {
    fs.closeSync(file);
  }
}

export async function syncFolder(folder: string): Promise<void> {
  const handle = fs.openSync(folder, 'r');
  try {
    await promisify(fs.fsync)(handle);
  } catch (error) {
    // Some network disks have no fsync for folders; their renames are on the server when they return.
    if (codeOf(error) !== 'EINVAL' && codeOf(error) !== 'ENOTSUP') throw error;
  } finally {
    fs.closeSync(handle);
  }
}

/** NFS says ESTALE of a file that another machine deleted. */
export function isGone(error: unknown): boolean {
  return isAbsent(error) || codeOf(error) === 'ESTALE';
}

/** NFS may answer `stat` from its cache for a minute after another machine deleted the file. On `open`, it asks. */
export function statByOpening(path: string): fs.Stats | undefined {
  let file: number;
  try {
    file = fs.openSync(path, fs.constants.O_RDONLY | fs.constants.O_NONBLOCK);
  } catch (error) {
    // A file that this user may not read still exists.
    if (codeOf(error) === 'EACCES') return statByName(path);
    throw error;
  }
  try {
    return fs.fstatSync(file);
  } finally {
    fs.closeSync(file);
  }
}

function statByName(path: string): fs.Stats | undefined {
  return fs.statSync(path, { throwIfNoEntry: false });
}

export function describe(path: string, key: string, stat = statByName): ObjectInfo | undefined {
  try {
    const stats = stat(path);
    return stats?.isFile() ? { key, size: stats.size, time: stats.mtimeMs } : undefined;
  } catch (error) {
    if (isGone(error)) return undefined;
    throw cannot(`read ${path}`, error);
  }
}

export function childrenOf(folder: string): fs.Dirent[] {
  try {
    return fs.readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    if (isGone(error)) return [];
    throw cannot(`list ${folder}`, error);
  }
}
