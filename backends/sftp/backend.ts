import { dirname } from 'node:path/posix';
import { mapConcurrently } from '../../src/base/concurrency';
import {
  type Body,
  closedStore,
  isKey,
  missingObject,
  type ObjectInfo,
  type Range,
  type RemoteBackend,
} from '../backend';
import { isUnfinishedName, UNFINISHED } from '../unfinished';
import type { Client } from './client';
import { Folders, typeOf } from './folders';
import { SftpLink, type SftpServer } from './link';
import type { Attributes } from './packets';
import { readFile } from './transfer';
import { ObjectWriter } from './writer';

const FOLDERS_AT_ONCE = 32;

/** An ordinary folder store, reached over SFTP. */
export class SftpBackend implements RemoteBackend {
  readonly link: SftpLink;
  private readonly folders: Folders;
  private readonly writer: ObjectWriter;

  constructor(
    readonly address: string,
    server: SftpServer,
  ) {
    this.link = new SftpLink(server);
    this.folders = new Folders(server.root);
    this.writer = new ObjectWriter(address, server, this.folders);
  }

  create(): Promise<void> {
    return this.link.use(`create the store ${this.address}`, (client) => this.folders.createRoot(client));
  }

  put(key: string, body: Body): Promise<void> {
    return this.write((client) => this.writer.put(client, key, body));
  }

  get(key: string, range?: Range, into?: Buffer): Promise<Buffer> {
    return this.link.use(`read ${this.locate(key)}`, async (client) => {
      const bytes = await readFile(client, this.folders.pathOf(key), range, into);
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
      await this.writer.removeLeftovers(client);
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
}

function describe(key: string, attributes: Attributes | undefined): ObjectInfo | undefined {
  return attributes && typeOf(attributes) === 'file'
    ? { key, size: attributes.size, time: attributes.time }
    : undefined;
}
