import { KiB } from '../../src/base/limits';
import { type Connection, ignoreRefusal } from './connection';
import { type Attributes, type Field, HAS, type Packet, REPLY, REQUEST, STATUS } from './packets';

/** OpenSSH's extensions, which its file PROTOCOL describes. */
const FSYNC = 'fsync@openssh.com';
const POSIX_RENAME = 'posix-rename@openssh.com';
const LIMITS = 'limits@openssh.com';

const OPEN = { read: 1, write: 2, create: 8, truncate: 0x10 };
const NO_ATTRIBUTES = 0;
/** Every server takes reads and writes of this size. Larger ones are used where the server says that it takes them. */
const USUAL_BLOCK = 32 * KiB;
const LARGEST_BLOCK = 256 * KiB;
const MOST_READDIRS_AT_ONCE = 16;

export interface FolderEntry extends Attributes {
  name: string;
}

/** The file operations of SFTP. Each fails with a Refusal, or with a VioError if the connection ends. */
export class Client {
  private constructor(
    private readonly connection: Connection,
    private readonly extensions: Set<string>,
    /** The most bytes in one read or write. */
    readonly blockSize: number,
  ) {}

  static async over(connection: Connection): Promise<Client> {
    const extensions = await connection.extensions;
    const limits = extensions.has(LIMITS)
      ? await connection.request(REQUEST.extended, [LIMITS], REPLY.extended).catch(ignoreRefusal())
      : undefined;
    return new Client(connection, extensions, limits ? blockSizeIn(limits) : USUAL_BLOCK);
  }

  get canFsync(): boolean {
    return this.extensions.has(FSYNC);
  }

  /** Ends the connection, and fails the requests under way with this error. */
  abandon(error: Error): void {
    this.connection.end(error);
  }

  /** Returns a handle. */
  openToRead(path: string): Promise<Buffer> {
    return this.requestHandle(REQUEST.open, [path, OPEN.read, NO_ATTRIBUTES]);
  }

  /** Returns a handle. */
  openToWrite(path: string): Promise<Buffer> {
    return this.requestHandle(REQUEST.open, [path, OPEN.write | OPEN.create | OPEN.truncate, NO_ATTRIBUTES]);
  }

  async close(handle: Buffer): Promise<void> {
    await this.connection.request(REQUEST.close, [handle]);
  }

  /** For a file that was only read, or is given up: the answer does not matter, and waiting for it would cost a round trip. */
  closeInBackground(handle: Buffer): void {
    this.close(handle).catch(() => {});
  }

  /** May return fewer bytes than asked for. Returns none only at the end of the file. */
  async read(handle: Buffer, offset: number, length: number): Promise<Buffer> {
    const request = this.connection.request(REQUEST.read, [handle, BigInt(offset), length], REPLY.data);
    const answer = await request.catch(ignoreRefusal(STATUS.endOfFile));
    return answer?.bytes().subarray(0, length) ?? Buffer.alloc(0);
  }

  async write(handle: Buffer, offset: number, bytes: Uint8Array): Promise<void> {
    await this.connection.request(REQUEST.write, [handle, BigInt(offset), bytes]);
  }

  /** Does nothing on a server that has no fsync. */
  async fsync(handle: Buffer): Promise<void> {
    if (this.canFsync) await this.connection.request(REQUEST.extended, [FSYNC, handle]);
  }

  async fstat(handle: Buffer): Promise<Attributes> {
    return (await this.connection.request(REQUEST.fstat, [handle], REPLY.attributes)).attributes();
  }

  async stat(path: string): Promise<Attributes | undefined> {
    const request = this.connection.request(REQUEST.stat, [path], REPLY.attributes);
    return (await request.catch(ignoreRefusal(STATUS.noSuchFile)))?.attributes();
  }

  async chmod(path: string, mode: number): Promise<void> {
    await this.connection.request(REQUEST.setstat, [path, HAS.mode, mode]);
  }

  async chown(path: string, uid: number, gid: number): Promise<void> {
    await this.connection.request(REQUEST.setstat, [path, HAS.owner, uid, gid]);
  }

  async mkdir(path: string): Promise<void> {
    await this.connection.request(REQUEST.mkdir, [path, NO_ATTRIBUTES]);
  }

  /** An absent file is no error. */
  async remove(path: string): Promise<void> {
    await this.connection.request(REQUEST.remove, [path]).catch(ignoreRefusal(STATUS.noSuchFile));
  }

  /** Whether `rename` replaces a file. The protocol's own rename refuses to. */
  get renameReplaces(): boolean {
    return this.extensions.has(POSIX_RENAME);
  }

  async rename(from: string, to: string): Promise<void> {
    if (this.renameReplaces) await this.connection.request(REQUEST.extended, [POSIX_RENAME, from, to]);
    else await this.connection.request(REQUEST.rename, [from, to]);
  }

  /** An absent folder is empty. A symlink is described as a link. */
  async readFolder(path: string): Promise<FolderEntry[]> {
    const handle = await this.requestHandle(REQUEST.opendir, [path]).catch(ignoreRefusal(STATUS.noSuchFile));
    if (!handle) return [];
    const readMore = () =>
      this.connection.request(REQUEST.readdir, [handle], REPLY.names).catch(ignoreRefusal(STATUS.endOfFile));
    const entries: FolderEntry[] = [];
    try {
      // An answer holds about a hundred names, so a small folder takes two requests: one for them, one for the end.
      for (let count = 2; ; count = MOST_READDIRS_AT_ONCE) {
        const answers = await Promise.all(Array.from({ length: count }, readMore));
        for (const answer of answers) if (answer) entries.push(...entriesIn(answer));
        if (answers.includes(undefined)) return entries;
      }
    } finally {
      this.closeInBackground(handle);
    }
  }

  private async requestHandle(type: number, fields: Field[]): Promise<Buffer> {
    return (await this.connection.request(type, fields, REPLY.handle)).bytes();
  }
}

function blockSizeIn(limits: Packet): number {
  const [_packet, read, write] = [limits.uint64(), limits.uint64(), limits.uint64()];
  // Zero means that the server names no limit.
  return Math.min(read || USUAL_BLOCK, write || USUAL_BLOCK, LARGEST_BLOCK);
}

function entriesIn(answer: Packet): FolderEntry[] {
  const entries: FolderEntry[] = [];
  for (let count = answer.uint32(); count > 0; count--) {
    const [name, _lineOfLs] = [answer.text(), answer.bytes()];
    entries.push({ name, ...answer.attributes() });
  }
  return entries;
}
