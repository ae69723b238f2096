import fs from 'node:fs';
import { dirname, join } from 'node:path';
import { promisify } from 'node:util';
import { later } from '../src/base/concurrency';
import { cannot, codeOf, isAbsent } from '../src/base/errors';
import { MiB } from '../src/base/limits';
import {
  type Backend,
  type Body,
  checkKey,
  isKey,
  missingObject,
  type ObjectInfo,
  piecesOf,
  type Range,
} from './backend';
import { childrenOf, describe, isGone, readRange, statByOpening, syncFolder, writeAll } from './disk';
import { isUnfinishedName, newUnfinishedPath, sweptMeanwhile, UNFINISHED } from './unfinished';

/** A large object is synced in the background after this many bytes, so that little is left for the last fsync. */
const FLUSH_EVERY = 16 * MiB;

/** A store in a folder. It needs atomic rename and nothing else, so it works on NFS. */
export class PosixBackend implements Backend {
  /** Folders whose name in the folder above them this process has synced. */
  private readonly durableFolders = new Set<string>();
  private readonly foldersToFlush = new Set<string>();

  constructor(readonly address: string) {}

  async create(): Promise<void> {
    try {
      const first = fs.mkdirSync(this.address, { recursive: true });
      if (!first) return;
      // A setgid folder that its group can write is how a Unix group shares things.
      const above = fs.statSync(dirname(this.address)).mode;
      if ((above & 0o2020) === 0o2020) fs.chmodSync(this.address, fs.statSync(this.address).mode | 0o2070);
      for (let made = this.address; made.length >= first.length; made = dirname(made)) await syncFolder(dirname(made));
    } catch (error) {
      throw cannot(`create the store ${this.address}`, error);
    }
  }

  async put(key: string, body: Body): Promise<void> {
    const path = this.locate(key);
    const temporary = join(this.address, newUnfinishedPath());
    const step = async <T>(action: () => T | Promise<T>): Promise<T> => {
      try {
        return await action();
      } catch (error) {
        const swept = (error as NodeJS.ErrnoException).syscall === 'rename' && isAbsent(error);
        if (swept) throw sweptMeanwhile(this.address);
        throw cannot(`write to the store ${this.address}`, error);
      }
    };
    const file = await step(() => this.openNew(temporary));
    let flushing: Promise<void> | undefined;
    try {
      let unflushed = 0;
      let isFlushing = false;
      for await (const piece of piecesOf(body)) {
        await step(() => writeAll(file, piece));
        unflushed += piece.length;
        if (unflushed < FLUSH_EVERY || isFlushing) continue;
        await step(() => flushing);
        isFlushing = true;
        flushing = later(promisify(fs.fdatasync)(file).finally(() => (isFlushing = false)));
        unflushed = 0;
      }
      await step(async () => {
        await flushing;
        await promisify(fs.fsync)(file);
        await this.makeDurableFolder(dirname(path));
        fs.renameSync(temporary, path);
        await syncFolder(dirname(path));
      });
    } catch (error) {
      await flushing?.catch(() => {});
      fs.rmSync(temporary, { force: true });
      throw error;
    } finally {
      fs.closeSync(file);
    }
  }

  async get(key: string, range?: Range, into?: Buffer): Promise<Buffer> {
    const path = this.locate(key);
    try {
      return range ? await readRange(path, range, into) : fs.readFileSync(path);
    } catch (error) {
      if (isGone(error)) throw missingObject(key, this.address);
      throw cannot(`read ${path}`, error);
    }
  }

  async stat(key: string): Promise<ObjectInfo | undefined> {
    return describe(this.locate(key), key, statByOpening);
  }

  async list(folder: string, suffix = ''): Promise<ObjectInfo[]> {
    return (await this.keys(folder, suffix)).flatMap((key) => describe(`${this.address}/${key}`, key) ?? []);
  }

  async keys(folder: string, suffix = ''): Promise<string[]> {
    const keys: string[] = [];
    const visit = (path: string, prefix: string) => {
      for (const child of childrenOf(path)) {
        const { name } = child;
        if (child.isDirectory()) {
          if (isKey(name)) visit(`${path}/${name}`, `${prefix}${name}/`);
        } else if (name.endsWith(suffix) && isKey(name)) keys.push(prefix + name);
      }
    };
    visit(folder ? this.locate(folder.slice(0, -1)) : this.address, folder);
    return keys;
  }

  async delete(key: string): Promise<void> {
    const path = this.locate(key);
    try {
      await promisify(fs.unlink)(path);
      this.foldersToFlush.add(dirname(path));
    } catch (error) {
      if (!isGone(error)) throw cannot(`delete ${path}`, error);
    }
  }

  async flush(): Promise<void> {
    for (const folder of [...this.foldersToFlush]) {
      await syncFolder(folder).catch((error) => Promise.reject(cannot(`write to the store ${this.address}`, error)));
      this.foldersToFlush.delete(folder);
    }
  }

  async sweep(before: number): Promise<number> {
    const folder = join(this.address, UNFINISHED);
    const stale = childrenOf(folder)
      .filter(({ name }) => isUnfinishedName(name))
      .map(({ name }) => join(folder, name))
      .filter((path) => (describe(path, '')?.time ?? before) < before);
    for (const path of stale) fs.rmSync(path, { force: true });
    return stale.length;
  }

  locate(key: string): string {
    checkKey(key);
    return `${this.address}/${key}`;
  }

  async close(): Promise<void> {}

  private openNew(path: string): number {
    this.makeFolder(dirname(path));
    const file = fs.openSync(path, 'wx');
    this.shareLikeRoot(path, 0o644);
    return file;
  }

  private async makeDurableFolder(folder: string): Promise<void> {
    if (folder === this.address || this.durableFolders.has(folder)) return;
    await this.makeDurableFolder(dirname(folder));
    this.makeFolder(folder);
    // Also if it was there: whoever made it may not have got to the fsync yet.
    await syncFolder(dirname(folder));
    this.durableFolders.add(folder);
  }

  private makeFolder(folder: string): void {
    try {
      fs.mkdirSync(folder);
      this.shareLikeRoot(folder, 0o3777);
    } catch (error) {
      if (codeOf(error) !== 'EEXIST') throw error;
    }
  }

  /** In a store that its group can write, new things take the root's group and permissions, whatever the umask. */
  private shareLikeRoot(path: string, bits: number): void {
    const root = fs.statSync(this.address);
    if (!(root.mode & 0o020)) return;
    try {
      fs.chmodSync(path, root.mode & bits);
      if (!(root.mode & 0o2000)) fs.chownSync(path, -1, root.gid);
    } catch {
      // Some disks keep no owners or modes, and then everyone has access already.
    }
  }
}
