import { existsSync, statSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Address, formatAddress, hideCredentials, isInlineRclone, parseAddress } from '../../backends/address';
import type { Backend } from '../../backends/backend';
import { openBackend } from '../../backends/open';
import { UNFINISHED } from '../../backends/unfinished';
import type { Context } from '../base/context';
import { VioError } from '../base/errors';
import { sha256 } from '../base/hash';
import { namesIn } from '../base/local-files';
import { fromText, isWithin } from '../base/paths';
import { discard, makeTemporaryFolder } from '../base/temporary';
import { shellQuote } from '../base/text';
import type { GitConfig, Repository } from '../git/repository';
import { MARKER } from '../store/keys';
import { Store } from '../store/store';
import { CONFIG_FILE, type Config } from './config';

/**
 * - `read`, `write`: it must exist, unless it is the one in git's folder, which needs no `init`.
 * - `list`: as `read`, for a command that needs only records.
 * - `create`: made if it is not there.
 */
export type Access = 'read' | 'list' | 'write' | 'create';

/** The parts of a project that decide which stores it has. */
interface Surroundings {
  readonly folder: string;
  readonly hasRepository: boolean;
  readonly repository: Repository;
  readonly config: Config;
  readonly gitConfig: GitConfig;
  readonly context: Context;
  readonly originalStore: string | undefined;
}

/** Finds the stores that a project names, and keeps those that it opened until `close`. */
export class Stores {
  private readonly backends: Backend[] = [];
  private temporary: string | undefined;

  constructor(
    private readonly project: Surroundings,
    private readonly chosen: string | undefined,
  ) {}

  /** The address that --store, VIO_STORE, .vio.ini or git's config gives, in that order. */
  configured(): Address | undefined {
    const { project } = this;
    const typed = this.chosen ?? (process.env.VIO_STORE || undefined);
    if (typed !== undefined) return this.resolve(typed);
    const { root } = project.repository;
    const written = project.config.get('store') ?? project.gitConfig.get('vio.store');
    return written ? this.resolve(written, root) : undefined;
  }

  own(): Address {
    return this.configured() ?? this.inGitFolder();
  }

  isOwn(address: Address): boolean {
    return formatAddress(address) === formatAddress(this.own());
  }

  inGitFolder(): Address {
    return { backend: 'posix', location: join(this.project.repository.commonFolder, 'vio', 'store') };
  }

  isInGitFolder({ location }: Address): boolean {
    return this.project.hasRepository && location === this.inGitFolder().location;
  }

  /** By name, with their addresses as written. Those in git's config beat those in .vio.ini. */
  remotes(): Map<string, string> {
    const remotes = new Map(this.project.config.remotes());
    for (const [key, address] of this.project.gitConfig) {
      const name = /^vio-remote\.(.+)\.store$/.exec(key)?.[1];
      if (name) remotes.set(name, address);
    }
    return remotes;
  }

  /** `origin`, or else the only remote. */
  defaultRemote(): string | undefined {
    const names = [...this.remotes().keys()];
    return names.includes('origin') ? 'origin' : names.length === 1 ? names[0] : undefined;
  }

  /** The address of the remote of that name, as written. In .vio.ini, the case of a name does not count. */
  remote(name: string): string | undefined {
    const remotes = this.remotes();
    return remotes.get(name) ?? remotes.get(name.toLowerCase());
  }

  /** A remote's name or an address. */
  resolve(text: string, folder = this.project.folder): Address {
    const remote = this.remote(text);
    return remote ? parseAddress(remote, this.project.repository.root) : parseAddress(text, folder);
  }

  async open(access: Access, address = this.own()): Promise<Store> {
    const store = await this.connect(address);
    if (await (access === 'list' ? store.existsByListing() : store.exists())) return store;
    const isAutomatic = this.isInGitFolder(address);
    if (access === 'create' || (isAutomatic && access === 'write')) await createStore(store, address);
    else if (!isAutomatic) throw absent(address);
    return store;
  }

  /** The store that a push or a sync sends to. It is created if need be, unless the folder above it is missing too. */
  openTarget(address: Address): Promise<Store> {
    checkNewStore(address);
    return this.open('create', address);
  }

  /** Unlike `open`, this does not check that a store is at the address. */
  async connect(address: Address): Promise<Store> {
    const { context, config, gitConfig } = this.project;
    const isRemote = address.backend !== 'posix';
    if (!isRemote) this.refuseOriginal(address.location);
    if (isInlineRclone(address)) this.refuseFromConfigFile(address.location);
    const git = { branch: config.get('git.branch') };
    const endpoint = config.get('s3.endpoint');
    const identity = [
      formatAddress(address),
      git.branch,
      address.backend === 's3' && [endpoint, process.env.AWS_ENDPOINT_URL],
    ];
    const caches = this.cachesFolder(isRemote);
    const cacheFolder = caches && join(caches, sha256(JSON.stringify(identity)).slice(0, 16));
    const backend = await openBackend(address, {
      cacheFolder: join(cacheFolder ?? '', 'backend'),
      signal: context.signal,
      showLoginMessage: (line) => context.warn(line),
      git,
      s3: {
        endpoint,
        region: config.get('s3.region'),
        profile: config.get('s3.profile'),
        storageClass: config.get('s3.storage_class'),
        sse: config.get('s3.sse'),
        kmsKeyId: config.get('s3.kms_key_id'),
      },
      ssh: {
        command: process.env.VIO_SSH_COMMAND || gitConfig.get('vio.sshcommand'),
        remoteVio: process.env.VIO_SSH_VIO || gitConfig.get('vio.sshvio'),
      },
    });
    this.backends.push(backend);
    return new Store(backend, context, { cacheFolder, isRemote });
  }

  async close(): Promise<void> {
    await Promise.allSettled(this.backends.splice(0).map((backend) => backend.close()));
    if (this.temporary) discard(fromText(this.temporary));
    this.temporary = undefined;
  }

  private cachesFolder(isNeeded: boolean): string | undefined {
    if (this.project.hasRepository) return join(this.project.repository.commonFolder, 'vio', 'cache');
    if (isNeeded) this.temporary ??= makeTemporaryFolder();
    return this.temporary;
  }

  /** A .vio.ini may have come with someone else's repository. The user vouches for an address by giving it as well. */
  private refuseFromConfigFile(location: string): void {
    const { config, gitConfig } = this.project;
    const inFile = [config.get('store'), ...config.remotes().map(([, address]) => address)];
    const fromUser = [this.chosen, process.env.VIO_STORE, ...gitConfig.values()];
    if (!inFile.includes(location) || fromUser.includes(location)) return;
    throw new VioError(
      'failed',
      `${CONFIG_FILE} names ${hideCredentials(location)}, which is no configured rclone remote.`,
      {
        hint: 'An inline remote can run programs. Set one up with `rclone config`, and write rclone:NAME:PATH.',
      },
    );
  }

  private refuseOriginal(folder: string): void {
    const original = this.project.originalStore;
    const isWithinOriginal = original !== undefined && isWithin(folder, original);
    if (existsSync(join(folder, MARKER)) || !(isWithinOriginal || isOriginalStore(folder))) return;
    throw new VioError('failed', `${folder} belongs to the original vio, and is never written into.`, {
      hint: `Use another store, and take its snapshots in with \`vio import ${shellQuote(original ?? folder)}\`.`,
    });
  }
}

/** A folder with other files in it is refused: in a worktree, they would never be saved again. */
export async function createStore(store: Store, { backend, location }: Address): Promise<void> {
  const names = backend === 'posix' ? namesIn(location) : [];
  const belongsInStore = (name: string) =>
    [MARKER, UNFINISHED, 'lost+found', '.DS_Store'].includes(name) ||
    (/^(snapshots|notes|state)$/.test(name) && names.includes('state'));
  if (names.includes(MARKER) || names.every(belongsInStore)) return store.create();
  throw new VioError('failed', `${location} has other files in it, and a store needs a folder of its own.`, {
    hint: `Name a new or empty one, such as ${shellQuote(join(location, 'vio-store'))}`,
  });
}

export function isOriginalStore(folder: string): boolean {
  const index = join(folder, 'index');
  return existsSync(index) && statSync(index).isFile() && !existsSync(join(folder, 'HEAD'));
}

/** A folder whose parent is missing is more likely unmounted or mistyped than new. */
export function checkNewStore({ backend, location }: Address): void {
  if (backend !== 'posix' || existsSync(dirname(location))) return;
  throw new VioError('failed', `There is no vio store at ${location}, and no folder to make one in.`, {
    hint: `Check the path, and that its disk is mounted. If it is right, run \`mkdir -p ${shellQuote(dirname(location))}\` first.`,
  });
}

function absent(address: Address): VioError {
  const shown = hideCredentials(formatAddress(address));
  const inClone = join(address.location, '.git/vio/store');
  if (address.backend === 'posix' && existsSync(inClone)) {
    return new VioError('failed', `${shown} is a worktree, not a store.`, {
      hint: `Its store is ${shellQuote(inClone)}`,
    });
  }
  const check = address.backend === 'posix' ? 'the path, and that its disk is mounted' : 'the address';
  return new VioError('failed', `There is no vio store at ${shown}.`, {
    hint: `Check ${check}. To make a new store there, run \`vio init -s ${shellQuote(shown)}\`.`,
  });
}
