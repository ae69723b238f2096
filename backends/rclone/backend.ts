import { execFile } from 'node:child_process';
import { isAbsent, VioError } from '../../src/base/errors';
import { hideCredentials } from '../address';
import { isKey, type ObjectInfo } from '../backend';
import { SftpBackend } from '../sftp/backend';
import { COMMON_FLAGS, notInstalled, rcloneFailure, rcloneServer, remotePathOf } from './program';

const LIST_FLAGS = ['--recursive', '--files-only', '--no-mimetype', '--fast-list'];
const FOLDER_NOT_FOUND = 3;

/** One item of `rclone lsjson`. */
interface Listed {
  Path: string;
  Size: number;
  ModTime: string;
}

/** A store at `rclone:REMOTE:PATH`, through the user's own rclone. */
export class RcloneBackend extends SftpBackend {
  private readonly closing = new AbortController();

  constructor(private readonly location: string) {
    super(hideCredentials(location), rcloneServer(location));
  }

  /** rclone makes the folder, or the bucket, with the first object. */
  override async create(): Promise<void> {}

  override async close(): Promise<void> {
    this.closing.abort();
    await super.close();
  }

  /**
   * Over SFTP, rclone would ask the provider for each subfolder, and for all folders above it each time. `lsjson` gets
   * a whole tree from a bucket in one request for each thousand objects.
   */
  protected override async listBelow(folder: string): Promise<ObjectInfo[]> {
    return (await this.listTree(folder))
      .filter(({ Path }) => Path.includes('/') && isKey(Path))
      .map(({ Path, Size, ModTime }) => ({ key: folder + Path, size: Size, time: inWholeSeconds(ModTime) }));
  }

  private listTree(folder: string): Promise<Listed[]> {
    const root = remotePathOf(this.location);
    const args = [
      'lsjson',
      ...COMMON_FLAGS,
      ...LIST_FLAGS,
      '--',
      /[/:]$/.test(root) ? root + folder : `${root}/${folder}`,
    ];
    const options = { env: process.env, maxBuffer: Number.POSITIVE_INFINITY, signal: this.closing.signal };
    return new Promise((resolve, reject) => {
      execFile('rclone', args, options, (error, stdout, stderr) => {
        if (isAbsent(error)) return reject(notInstalled());
        // Taking a partial listing for a whole one would let gc delete what the missing records need.
        if (error?.code === FOLDER_NOT_FOUND)
          return reject(new VioError('transient', `A folder of ${this.address} vanished.`));
        if (error)
          return reject(rcloneFailure(this.location, `list ${this.locate(folder)}`, stderr || 'it ended early'));
        try {
          resolve(JSON.parse(stdout));
        } catch {
          reject(rcloneFailure(this.location, `list ${this.locate(folder)}`, 'its listing is not JSON'));
        }
      });
    });
  }
}

/** SFTP tells no more, and `list` must agree with `stat`. */
function inWholeSeconds(time: string): number {
  return Math.floor(Date.parse(time) / 1000) * 1000;
}
