import { dirname } from 'node:path/posix';
import { breathe, later, mapConcurrently } from '../../src/base/concurrency';
import { VioError } from '../../src/base/errors';
import {
  type Body,
  closedStore,
  isKey,
  missingObject,
  type ObjectInfo,
  type Range,
  type RemoteBackend,
} from '../backend';
import { isUnfinishedName, newUnfinishedPath, sweptMeanwhile, UNFINISHED } from '../unfinished';
import type { Client } from './client';
import { ignoreRefusal, Refusal } from './connection';
import { Folders, typeOf } from './folders';
import { SftpLink, type SftpServer } from './link';
import { type Attributes, STATUS } from './packets';
import { download, upload } from './transfer';

const FOLDERS_AT_ONCE = 32;

/** An ordinary folder store, reached over SFTP. An object is written under a temporary name, and then renamed. */
export class SftpBackend implements RemoteBackend {
  readonly link: SftpLink;
  private readonly folders: Folders;
  /** The temporary files of puts that failed. The next put or flush removes them, if need be over a new connection. */
  private readonly leftovers = new Set<string>();

  constructor(
    readonly address: string,
    private readonly server: SftpServer,
  ) {
    this.link = new SftpLink(server);
    this.folders = new Folders(server.root);
  }

  create(): Promise<void> {
    return this.link.use(`create the store ${this.address}`, (client) => this.folders.createRoot(client));
  }

  put(key: string, body: Body): Promise<void> {
    return this.write(async (client) => {
      await this.removeLeftovers(client);
      const replacesAtomically = this.server.replacesAtomically && client.renameReplaces;
      // Racing writers put the same record or marker. Replacing it in two steps would lose it for a moment.
      if (!replacesAtomically && body instanceof Uint8Array && (await this.holds(client, key, body))) return;
      const temporary = newUnfinishedPath();
      try {
        await this.writeFile(client, temporary, body);
        await this.moveIntoPlace(client, temporary, key);
      } catch (error) {
        this.leftovers.add(temporary);
        throw error;
      }
    });
  }

  get(key: string, range?: Range, into?: Buffer): Promise<Buffer> {
    return this.link.use(`read ${this.locate(key)}`, async (client) => {
      const bytes = await this.readFile(client, key, range, into);
      if (!bytes) throw missingObject(key, this.address);
      return bytes;
    });
  }

  stat(key: string): Promise<ObjectInfo | undefined> {
    return this.link.use(`read ${this.locate(key)}`, async (client) =>
      describe(key, await client.stat(this.folders.pathOf(key))),
    );
  }

  list(folder: string, suffix = ''): Promise<ObjectInfo[]> {
    return this.link.use(`list ${this.locate(folder)}`, async (client) => {
      const { objects, subfolders } = await this.listOne(client, folder);
      const deeper = subfolders.length > 0 ? await this.listBelow(folder, subfolders, client) : [];
      return objects.concat(deeper).filter(({ key }) => key.endsWith(suffix));
    });
  }

  delete(key: string): Promise<void> {
    return this.link.use(`delete ${this.locate(key)}`, async (client) => {
      await client.remove(this.folders.pathOf(key));
      this.folders.markChanged(dirname(key));
    });
  }

  flush(): Promise<void> {
    return this.write(async (client) => {
      await this.removeLeftovers(client);
      await this.folders.sync(client);
    });
  }

  sweep(before: number): Promise<number> {
    return this.write(async (client) => {
      const entries = await client.readFolder(this.folders.pathOf(UNFINISHED));
      const stale = entries.filter(({ name, time }) => isUnfinishedName(name) && time < before);
      await mapConcurrently(stale, 16, ({ name }) => client.remove(this.folders.pathOf(`${UNFINISHED}/${name}`)));
      return stale.length;
    });
  }

  locate(key: string): string {
    return /[/:]$/.test(this.address) ? this.address + key : `${this.address}/${key}`;
  }

  async close(): Promise<void> {
    this.link.close(closedStore(this.address));
  }

  /** The objects at any depth in the subfolders of a folder. */
  protected async listBelow(_folder: string, subfolders: string[], client: Client): Promise<ObjectInfo[]> {
    let objects: ObjectInfo[] = [];
    for (let level = subfolders; level.length > 0; ) {
      const listings = await mapConcurrently(level, FOLDERS_AT_ONCE, (folder) => this.listOne(client, folder));
      objects = objects.concat(listings.flatMap((listing) => listing.objects));
      level = listings.flatMap((listing) => listing.subfolders);
    }
    return objects;
  }

  private async listOne(client: Client, folder: string): Promise<{ objects: ObjectInfo[]; subfolders: string[] }> {
    const objects: ObjectInfo[] = [];
    const subfolders: string[] = [];
    for (const entry of await client.readFolder(this.folders.pathOf(folder))) {
      if (!isKey(entry.name)) continue;
      const key = folder + entry.name;
      if (typeOf(entry) === 'folder') subfolders.push(`${key}/`);
      const object = describe(key, typeOf(entry) === 'symlink' ? await client.stat(this.folders.pathOf(key)) : entry);
      if (object) objects.push(object);
    }
    return { objects, subfolders };
  }

  private write<T>(call: (client: Client) => Promise<T>): Promise<T> {
    return this.link.use(`write to the store ${this.address}`, call);
  }

  private async readFile(client: Client, key: string, range?: Range, into?: Buffer): Promise<Buffer | undefined> {
    const handle = await client.openToRead(this.folders.pathOf(key)).catch(ignoreRefusal(STATUS.noSuchFile));
    if (!handle) return undefined;
    try {
      // On some servers, a file that is deleted while it is open can no longer be read.
      return await download(client, handle, range, into).catch(ignoreRefusal(STATUS.noSuchFile));
    } finally {
      client.closeInBackground(handle);
    }
  }

  private async holds(client: Client, key: string, bytes: Uint8Array): Promise<boolean> {
    const stored = await this.readFile(client, key, { offset: 0, length: bytes.length + 1 }).catch(ignoreRefusal());
    return stored?.equals(bytes) ?? false;
  }

  private async writeFile(client: Client, file: string, body: Body): Promise<void> {
    const handle = await this.folders.within(client, UNFINISHED, () => client.openToWrite(this.folders.pathOf(file)));
    const shared = later(this.folders.shareLikeRoot(client, file, 0o644));
    try {
      await upload(client, handle, body);
      await shared;
    } catch (error) {
      await this.giveUp(client, handle);
      throw error;
    }
    // A server may report a failed write only now.
    await client.close(handle);
  }

  private async giveUp(client: Client, handle: Buffer): Promise<void> {
    if (!this.server.hangsAfterFailedWrite) return client.closeInBackground(handle);
    // Lets the cause, which the server printed just before it answered, be read first.
    await breathe();
    client.abandon(new VioError('transient', `${this.address} was opened again after a failed write.`));
  }

  private async moveIntoPlace(client: Client, temporary: string, key: string): Promise<void> {
    const [from, to] = [this.folders.pathOf(temporary), this.folders.pathOf(key)];
    try {
      await this.folders.within(client, dirname(key), () => client.rename(from, to));
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (!(await client.stat(from))) throw sweptMeanwhile(this.address);
      if (client.renameReplaces || !(await client.stat(to))) throw error;
      await client.remove(to);
      await client.rename(from, to);
    }
    this.folders.markChanged(dirname(key));
  }

  private async removeLeftovers(client: Client): Promise<void> {
    for (const file of this.leftovers) {
      await client.remove(this.folders.pathOf(file)).catch(ignoreRefusal());
      this.leftovers.delete(file);
    }
  }
}

function describe(key: string, attributes: Attributes | undefined): ObjectInfo | undefined {
  return attributes && typeOf(attributes) === 'file'
    ? { key, size: attributes.size, time: attributes.time }
    : undefined;
}
