import { isatty } from 'node:tty';
import { mapConcurrently } from '../../src/base/concurrency';
import {
  type BackendOptions,
  type Body,
  closedStore,
  type Link,
  missingObject,
  type ObjectInfo,
  type Range,
  type RemoteBackend,
  type Transaction,
} from '../backend';
import { Branch } from './branch';
import { clearPrivateFolders } from './cache';
import type { Changes } from './commit';
import { createBareRepository } from './create';
import type { Entry } from './layout';
import { lfsProgress } from './lfs';
import { ObjectReader } from './reader';
import { type GitKind, isVacant, remoteOf } from './remote';
import { Repository } from './repository';
import { PART_SIZES, stage } from './stage';
import { Transport } from './transport';

/** A store on a branch of a git repository, with its tarballs in LFS or as plain blobs. */
export class GitBackend implements RemoteBackend {
  readonly address: string;
  readonly link: Link = {
    mayPrompt: isatty(0) || isatty(2),
    progress: () => this.repository.processes.progress() + lfsProgress(this.repository),
    hasAnswered: () => this.transport.wasBusy,
    cut: (error) => {
      this.repository.processes.stop(error);
      // After Ctrl-C the connection is sound, and is still needed to give up the lease.
      if (!this.options.signal?.aborted) this.repository.login.disconnect();
    },
  };
  private readonly repository: Repository;
  private readonly transport: Transport;
  private readonly branch: Branch;
  private readonly reader: ObjectReader;

  constructor(
    kind: GitKind,
    location: string,
    private readonly options: BackendOptions,
    private readonly partSizes = PART_SIZES,
  ) {
    this.repository = new Repository(remoteOf(kind, location, options.git?.branch), options.cacheFolder);
    this.address = this.repository.remote.address;
    this.transport = new Transport(this.repository, options.showLoginMessage);
    this.branch = new Branch(this.repository, this.transport);
    this.reader = new ObjectReader(this.repository, this.transport);
  }

  async create(): Promise<void> {
    await this.branch.load();
    if (isVacant(this.repository.remote)) await createBareRepository(this.repository.remote);
    if (!this.branch.exists) await this.branch.create();
  }

  async put(key: string, body: Body): Promise<void> {
    this.branch.stage(key, await this.writeFiles(key, body));
  }

  async get(key: string, range?: Range): Promise<Buffer> {
    await this.branch.load();
    const entry = this.branch.find(key);
    if (!entry) throw missingObject(key, this.address);
    return this.reader.read(key, await this.reader.describe(entry, this.inLfs(key)), range);
  }

  async stat(key: string): Promise<ObjectInfo | undefined> {
    await this.branch.load();
    const entry = this.branch.find(key);
    if (!entry) return undefined;
    const { size, time } = await this.reader.describe(entry, this.inLfs(key));
    return { key, size, time };
  }

  async list(folder: string, suffix = ''): Promise<ObjectInfo[]> {
    await this.branch.load();
    const keys = [...this.branch.keys()].filter((key) => key.startsWith(folder) && key.endsWith(suffix));
    return (await mapConcurrently(keys, 256, (key) => this.stat(key))).filter((object) => object !== undefined);
  }

  async delete(key: string): Promise<void> {
    await this.branch.load();
    this.branch.stage(key, undefined);
  }

  async flush(): Promise<void> {
    await this.branch.flush();
  }

  async transact(transaction: Transaction): Promise<boolean> {
    const changes: Changes = new Map(transaction.delete.map((key) => [key, undefined]));
    for (const [key, bytes] of transaction.put) changes.set(key, await this.writeFiles(key, bytes));
    return this.branch.flush(changes, transaction.requires);
  }

  discardUnflushed(): void {
    this.branch.discardStaged();
  }

  /** A push is whole or nothing, so an interrupted put leaves files only on its own machine. */
  async sweep(before: number): Promise<number> {
    return clearPrivateFolders(this.repository.root, before);
  }

  locate(key: string): string {
    return `${this.address}#${this.repository.remote.branch}:${key}`;
  }

  async close(): Promise<void> {
    this.repository.processes.stop(closedStore(this.address));
    this.reader.close();
    await this.repository.close();
  }

  private async writeFiles(key: string, body: Body): Promise<Entry> {
    await this.branch.load();
    if (!this.branch.exists) throw this.branch.absent();
    const { signal, patience } = this.options;
    const lfs = this.inLfs(key);
    const partSize = lfs ? this.partSizes.lfs : this.partSizes.plain;
    return stage(key, body, { repository: this.repository, lfs, partSize, signal, attempts: patience?.attempts });
  }

  private inLfs(key: string): boolean {
    return this.repository.remote.kind === 'git-lfs' && key.endsWith('.tar.zst');
  }
}
