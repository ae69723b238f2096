import { constants } from 'node:fs';
import { dirname, join } from 'node:path/posix';
import { mapConcurrently } from '../../src/base/concurrency';
import type { Client } from './client';
import { ignoreRefusal, Refusal } from './connection';
import type { Attributes } from './packets';

const GROUP_WRITABLE = 0o020;
const SETGID = 0o2000;

export function typeOf({ mode }: Attributes): 'file' | 'folder' | 'symlink' | undefined {
  const type = mode & constants.S_IFMT;
  if (type === constants.S_IFDIR) return 'folder';
  if (type === constants.S_IFLNK) return 'symlink';
  // A server that keeps no modes may leave out the type of a plain file.
  return type === constants.S_IFREG || type === 0 ? 'file' : undefined;
}

/**
 * Makes and syncs the folders of a store over SFTP, by the same rules as backends/posix.ts. Folders are named relative
 * to the store's own, which is `.`.
 */
export class Folders {
  /** Each folder with the number of its last change, so that a sync can tell whether it changed again meanwhile. */
  private readonly unsynced = new Map<string, number>();
  private changes = 0;
  private rootAttributes?: Attributes;

  constructor(private readonly root: string) {}

  pathOf(relative: string): string {
    return join(this.root, relative);
  }

  /** Makes the store's folder and those above it. */
  async createRoot(client: Client): Promise<void> {
    if (!(await makeWithParents(client, this.root))) return;
    // A setgid folder that its group can write is how a Unix group shares things.
    const [above, own] = await Promise.all([client.stat(dirname(this.root)), client.stat(this.root)]);
    if (above && own && above.mode & SETGID && above.mode & GROUP_WRITABLE) {
      await client.chmod(this.root, (own.mode & 0o7777) | SETGID | 0o070).catch(ignoreRefusal());
    }
  }

  /** Runs an action that needs a folder. The folder is made only if the action fails, since it is usually there. */
  async within<T>(client: Client, folder: string, action: () => Promise<T>): Promise<T> {
    try {
      return await action();
    } catch (error) {
      if (!(error instanceof Refusal) || folder === '.') throw error;
      await this.within(client, dirname(folder), async () => {
        if (await makeFolder(client, this.pathOf(folder))) await this.shareLikeRoot(client, folder, 0o3777);
      });
      return action();
    }
  }

  /** In a store that its group can write, new things take the root's group and permissions, whatever the umask. */
  async shareLikeRoot(client: Client, relative: string, bits: number): Promise<void> {
    this.rootAttributes ??= await client.stat(this.root);
    const root = this.rootAttributes;
    if (!root || !(root.mode & GROUP_WRITABLE)) return;
    const path = this.pathOf(relative);
    // Some servers keep no owners or modes, and then everyone has access already.
    await client.chmod(path, root.mode & bits).catch(ignoreRefusal());
    const own = root.mode & SETGID ? undefined : await client.stat(path);
    if (own && own.gid !== root.gid) await client.chown(path, own.uid, root.gid).catch(ignoreRefusal());
  }

  /** The folders above count too: whoever made them may not have synced them yet. */
  markChanged(folder: string): void {
    this.unsynced.set(folder, ++this.changes);
    if (folder !== '.') this.markChanged(dirname(folder));
  }

  /** Makes the renames and deletes so far durable, where the server can. */
  async sync(client: Client): Promise<void> {
    await mapConcurrently([...this.unsynced], 32, async ([folder, change]) => {
      await syncFolder(client, this.pathOf(folder));
      if (this.unsynced.get(folder) === change) this.unsynced.delete(folder);
    });
  }
}

/** Returns false if it was there already. */
async function makeWithParents(client: Client, path: string): Promise<boolean> {
  if (await client.stat(path)) return false;
  if (dirname(path) !== path) await makeWithParents(client, dirname(path));
  const isNew = await makeFolder(client, path);
  await syncFolder(client, dirname(path));
  return isNew;
}

/** Returns false if it was there already, for which the protocol has no status of its own. */
async function makeFolder(client: Client, path: string): Promise<boolean> {
  try {
    await client.mkdir(path);
    return true;
  } catch (error) {
    if (error instanceof Refusal && (await client.stat(path))) return false;
    throw error;
  }
}

/** OpenSSH opens a folder as it does a file. Other servers, and some network disks, refuse that or the fsync. */
async function syncFolder(client: Client, path: string): Promise<void> {
  const handle = client.canFsync && (await client.openToRead(path).catch(ignoreRefusal()));
  if (!handle) return;
  await client.fsync(handle).catch(ignoreRefusal());
  client.closeInBackground(handle);
}
