import { dirname } from 'node:path/posix';
import { breathe, later } from '../../src/base/concurrency';
import { VioError } from '../../src/base/errors';
import type { Body } from '../backend';
import { newUnfinishedPath, sweptMeanwhile, UNFINISHED } from '../unfinished';
import type { Client } from './client';
import { ignoreRefusal, Refusal } from './connection';
import type { Folders } from './folders';
import type { SftpServer } from './link';
import { readFile, upload } from './transfer';

/** Writes each object under a temporary name and then renames it, so that it appears whole or not at all. */
export class ObjectWriter {
  /** The temporary files of puts that failed. The next put or flush removes them, if need be over a new connection. */
  private readonly leftovers = new Set<string>();

  constructor(
    private readonly address: string,
    private readonly server: SftpServer,
    private readonly folders: Folders,
  ) {}

  async put(client: Client, key: string, body: Body): Promise<void> {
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
  }

  private async holds(client: Client, key: string, bytes: Uint8Array): Promise<boolean> {
    const stored = await readFile(client, this.folders.pathOf(key), { offset: 0, length: bytes.length + 1 }).catch(
      ignoreRefusal(),
    );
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

  async removeLeftovers(client: Client): Promise<void> {
    for (const file of this.leftovers) {
      await client.remove(this.folders.pathOf(file)).catch(ignoreRefusal());
      this.leftovers.delete(file);
    }
  }
}
