import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { cannot, VioError } from '../../src/base/errors';
import { sha256 } from '../../src/base/hash';
import { KiB } from '../../src/base/limits';
import { clearPrivateFolders, joinPacks, newPrivateFolder, remove } from './cache';
import { explain } from './errors';
import { type Outcome, Processes, type RunOptions } from './processes';
import { isVacant, localOptions, type Remote } from './remote';
import { environmentFor, REMOTE_NAME, settingsFor } from './settings';

/** Smaller blobs come with every fetch. The others come on demand, if the server can filter. */
export const LARGE_BLOB = 256 * KiB;
/** Where a commit is made before it is pushed. */
export const DRAFT = 'refs/heads/draft';
const TIP = 'refs/heads/tip';
const FILTER = `blob:limit=${LARGE_BLOB}`;
const FETCH = [
  'fetch',
  '--progress',
  '--no-tags',
  '--no-write-fetch-head',
  '--no-recurse-submodules',
  `--filter=${FILTER}`,
];
/** Given to fetches alone, so that no other command fetches a missing blob unasked. */
const PARTIAL = [
  '-c',
  `remote.${REMOTE_NAME}.promisor=true`,
  '-c',
  `remote.${REMOTE_NAME}.partialclonefilter=${FILTER}`,
];
const OTHER_HASH = /mismatched algorithms|does not support this repository's hash algorithm/;
const DAMAGE =
  /bad object|corrupt|inflate|packed object|necessary objects|unresolved delta|index file|packfile|unable to read|not a tree/i;

/**
 * A private bare repository. Only its objects and a note of the last tip outlive it and are shared with other
 * processes. Git adds objects without locks, so nothing that a killed process leaves can block another.
 */
export class Repository {
  readonly root: string;
  readonly folder: string;
  readonly processes: Processes;
  private hash: 'sha1' | 'sha256' = 'sha1';
  private objects = '';

  constructor(
    readonly remote: Remote,
    cacheFolder: string,
  ) {
    const name = sha256(`${remote.address}\n${remote.branch}`).slice(0, 16);
    this.root = resolve(cacheFolder, `git-${name}`);
    this.folder = newPrivateFolder(this.root);
    this.processes = new Processes(this.folder, () => environmentFor(this.folder, this.objects));
  }

  open(): void {
    if (this.objects) return;
    clearPrivateFolders(this.root);
    if (fs.existsSync(join(this.root, 'sha256'))) this.hash = 'sha256';
    this.use(join(this.root, this.hash));
  }

  /** The branch's newest commit, if there is such a branch. */
  async fetch(): Promise<string | undefined> {
    if (isVacant(this.remote)) return undefined;
    const refspec = `+refs/heads/${this.remote.branch}:${TIP}`;
    remove(join(this.folder, `${TIP}.lock`));
    const { ok, stderr } = await this.runFetch(refspec);
    if (stderr.includes("couldn't find remote ref")) return undefined;
    if (!ok) throw this.failure('fetch from', stderr);
    return this.noteTip(fs.readFileSync(join(this.folder, TIP), 'utf8').trim());
  }

  async fetchBlob(id: string): Promise<void> {
    const { ok, stderr } = await this.runFetch(id, ['-c', 'fetch.negotiationAlgorithm=noop']);
    if (!ok) throw this.failure('fetch from', stderr);
  }

  /** Moves the branch only if it is still at `parent`. Returns why it did not. */
  async push(commit: string, parent = ''): Promise<VioError | undefined> {
    const branch = `refs/heads/${this.remote.branch}`;
    const plain = ['--progress', '--no-verify', '--no-signed', '--no-follow-tags', '--recurse-submodules=no'];
    const args = [
      'push',
      ...plain,
      ...localOptions(this.remote, 'receive-pack'),
      `--force-with-lease=${branch}:${parent}`,
    ];
    const { ok, stderr } = await this.run([...args, REMOTE_NAME, `${commit}:${branch}`], { remote: true });
    if (!ok) return this.failure('push to', stderr);
    this.noteTip(commit);
  }

  run(args: string[], options?: RunOptions): Promise<Outcome> {
    return this.processes.run([...settingsFor(this.remote, this.folder), ...args], options);
  }

  /** Runs a command that needs only the cache, so that its failure means a full disk or a damaged cache. */
  async local(args: string[], options?: RunOptions): Promise<Buffer> {
    const { ok, stdout, stderr } = await this.run(args, options);
    if (!ok) throw this.damaged(stderr);
    return stdout;
  }

  /** Drops the shared objects and goes on with its own, which no other process can drop in turn. */
  damaged(stderr: string): VioError {
    const cause = stderr.trim().split('\n')[0];
    const message = `Cannot use the cache ${this.root}: ${cause}`;
    if (/no space left|quota exceeded/i.test(stderr))
      return new VioError('failed', message, { hint: 'Free some space.' });
    const hint = 'That folder can be deleted.';
    const own = join(this.folder, `own-${this.hash}`);
    if (this.objects !== own) {
      remove(this.objects);
      this.use(own);
    }
    return new VioError('transient', message, { hint });
  }

  unwritable(error: unknown): VioError {
    return cannot(`write to the cache ${this.root}`, error);
  }

  /** Changes when the objects fetched so far are gone. */
  get generation(): string {
    return this.objects;
  }

  /** A path for a working file, which goes when the repository is closed. */
  scratchFile(): string {
    return join(this.folder, `file-${randomUUID()}`);
  }

  async close(): Promise<void> {
    if (!this.objects) return;
    await joinPacks(this.objects, async (names) => {
      const args = ['pack-objects', '-q', '--stdin-packs', '--delta-base-offset', join(this.objects, 'pack/pack')];
      const { ok, stdout, stderr } = await this.run(args, { input: `${names.join('\n')}\n` });
      if (!ok) throw new Error(stderr);
      return stdout.toString().trim();
      // Another process may be joining the same packs.
    }).catch(() => {});
    remove(this.folder);
  }

  private runFetch(wanted: string, settings: string[] = []): Promise<Outcome> {
    const args = [...PARTIAL, ...settings, ...FETCH, ...localOptions(this.remote, 'upload-pack')];
    return this.run([...args, REMOTE_NAME, wanted], { remote: true });
  }

  private failure(action: string, stderr: string): VioError {
    if (OTHER_HASH.test(stderr)) {
      remove(this.objects);
      this.hash = this.hash === 'sha1' ? 'sha256' : 'sha1';
      this.use(join(this.root, this.hash));
      return new VioError('transient', `${this.remote.address} uses another hash than expected.`);
    }
    const error = explain(this.remote, action, stderr);
    const ours = stderr.replace(/^remote:.*$/gm, '');
    return DAMAGE.test(ours) && !/early EOF|disconnect/.test(ours) && !this.objects.startsWith(this.folder)
      ? this.damaged(ours.split('\n').find((line) => DAMAGE.test(line))!)
      : error;
  }

  /** Written by hand: `git init` would bring in the user's templates and choice of ref storage. */
  private use(objects: string): void {
    try {
      fs.mkdirSync(join(objects, 'pack'), { recursive: true });
      fs.mkdirSync(join(this.folder, 'refs/heads'), { recursive: true });
      // HEAD stays unborn, because git-lfs would obey a .lfsconfig in it.
      fs.writeFileSync(join(this.folder, 'HEAD'), 'ref: refs/heads/unborn\n');
      const config = `[core]\nrepositoryformatversion = 1\nbare = true\n[extensions]\nobjectformat = ${this.hash}\n`;
      fs.writeFileSync(join(this.folder, 'config'), config);
      for (const ref of [TIP, DRAFT]) remove(join(this.folder, ref));
      const note = join(objects, 'tip');
      const tip = fs.existsSync(note) ? fs.readFileSync(note, 'utf8') : '';
      if (/^([\da-f]{40}|[\da-f]{64})\n$/.test(tip)) fs.writeFileSync(join(this.folder, TIP), tip);
      this.objects = objects;
    } catch (error) {
      throw this.unwritable(error);
    }
  }

  /** So that the next fetch, of any process, asks only for what is newer. */
  private noteTip(commit: string): string {
    for (const path of [join(this.folder, TIP), join(this.objects, 'tip')]) {
      const temporary = this.scratchFile();
      try {
        fs.writeFileSync(temporary, `${commit}\n`);
        fs.renameSync(temporary, path);
      } catch {
        // Without the note, a fetch is only slower.
      }
    }
    return commit;
  }
}
