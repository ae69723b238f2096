import { randomUUID } from 'node:crypto';
import fs from 'node:fs';
import { join, resolve } from 'node:path';
import { cannot, VioError } from '../../src/base/errors';
import { sha256 } from '../../src/base/hash';
import { clearPrivateFolders, joinPacks, newPrivateFolder, remove } from './cache';
import { type Outcome, Processes, type RunOptions } from './processes';
import type { Remote } from './remote';
import { environmentFor, settingsFor } from './settings';
import { NO_LOGIN } from './shared-login';

/** Where a commit is made before it is pushed. */
export const DRAFT = 'refs/heads/draft';
/** The store's branch as last fetched or pushed. */
export const TIP = 'refs/heads/tip';

/**
 * A private bare repository. Only its objects and a note of the last tip outlive it and are shared with other
 * processes. Git adds objects without locks, so nothing that a killed process leaves can block another.
 */
export class Repository {
  /** The store's folder in the cache, which all processes share. */
  readonly root: string;
  /** This repository's own folder, within the root. */
  readonly folder: string;
  readonly processes: Processes;
  /** The folder of git objects in use. It changes when those fetched so far are dropped. */
  objects = '';
  login = NO_LOGIN;
  private hash: 'sha1' | 'sha256' = 'sha1';

  constructor(
    readonly remote: Remote,
    cacheFolder: string,
  ) {
    const name = sha256(`${remote.address}\n${remote.branch}`).slice(0, 16);
    this.root = resolve(cacheFolder, `git-${name}`);
    this.folder = newPrivateFolder(this.root);
    this.processes = new Processes(this.folder, () => ({
      ...environmentFor(this.folder, this.objects),
      ...this.login.env,
    }));
  }

  open(): void {
    if (this.objects) return;
    clearPrivateFolders(this.root);
    if (fs.existsSync(join(this.root, 'sha256'))) this.hash = 'sha256';
    this.useObjects(join(this.root, this.hash));
  }

  run(args: string[], options?: RunOptions): Promise<Outcome> {
    return this.processes.run([...settingsFor(this.remote, this.folder, this.login.settings), ...args], options);
  }

  /** The output of a command that may fail, such as one that reads a setting. It is empty then. */
  async ask(args: string[]): Promise<string> {
    const { ok, stdout } = await this.run(args);
    return ok ? stdout.toString().trim() : '';
  }

  /** Runs a command that needs only the cache, so that its failure means a full disk or a damaged cache. */
  async local(args: string[], options?: RunOptions): Promise<Buffer> {
    const { ok, stdout, stderr } = await this.run(args, options);
    if (!ok) throw this.damaged(stderr);
    return stdout;
  }

  get sharesObjects(): boolean {
    return !this.objects.startsWith(this.folder);
  }

  /**
   * Returns the error for a cache that git cannot read. It also deletes the shared objects, and goes on with objects of
   * its own, which no other process can delete in turn.
   */
  damaged(stderr: string): VioError {
    const message = `Cannot use the cache ${this.root}: ${stderr.trim().split('\n')[0]}`;
    if (/no space left|quota exceeded/i.test(stderr))
      return new VioError('failed', message, { hint: 'Free some space.' });
    if (this.sharesObjects) {
      remove(this.objects);
      this.useObjects(join(this.folder, `own-${this.hash}`));
    }
    return new VioError('transient', message, { hint: 'That folder can be deleted.' });
  }

  unwritable(error: unknown): VioError {
    return cannot(`write to the cache ${this.root}`, error);
  }

  /** For a remote that turns out to name its objects by the other of SHA-1 and SHA-256. */
  switchHash(): void {
    remove(this.objects);
    this.hash = this.hash === 'sha1' ? 'sha256' : 'sha1';
    this.useObjects(join(this.root, this.hash));
  }

  /** A path for a working file, which goes when the repository is closed. */
  scratchFile(): string {
    return join(this.folder, `file-${randomUUID()}`);
  }

  /** Returns the folder of another bare repository, with its objects in `objects` below it. */
  makeEmptyRepository(): string {
    const folder = this.scratchFile();
    this.initialise(folder, join(folder, 'objects'));
    return folder;
  }

  /** So that the next fetch, of any process, asks only for what is newer. */
  noteTip(commit: string): void {
    for (const path of [join(this.folder, TIP), join(this.objects, 'tip')]) {
      const temporary = this.scratchFile();
      try {
        fs.writeFileSync(temporary, `${commit}\n`);
        fs.renameSync(temporary, path);
      } catch {
        // Without the note, a fetch is only slower.
      }
    }
  }

  async close(): Promise<void> {
    if (!this.objects) return;
    await this.login.close().catch(() => {});
    // This may fail if another process is joining the same packs, or git is older than 2.32.
    await joinPacks(this.objects, (names) => this.packTogether(names)).catch(() => {});
    remove(this.folder);
  }

  private async packTogether(names: string[]): Promise<string> {
    const args = ['pack-objects', '-q', '--stdin-packs', '--delta-base-offset', join(this.objects, 'pack/pack')];
    const { ok, stdout, stderr } = await this.run(args, { input: `${names.join('\n')}\n` });
    if (!ok) throw new Error(stderr);
    return stdout.toString().trim();
  }

  private useObjects(objects: string): void {
    this.initialise(this.folder, objects);
    for (const ref of [TIP, DRAFT]) remove(join(this.folder, ref));
    try {
      const note = join(objects, 'tip');
      const tip = fs.existsSync(note) ? fs.readFileSync(note, 'utf8') : '';
      if (/^([\da-f]{40}|[\da-f]{64})\n$/.test(tip)) fs.writeFileSync(join(this.folder, TIP), tip);
    } catch (error) {
      throw this.unwritable(error);
    }
    this.objects = objects;
  }

  /** Written by hand: `git init` would bring in the user's templates and choice of ref storage. */
  private initialise(folder: string, objects: string): void {
    try {
      fs.mkdirSync(join(objects, 'pack'), { recursive: true });
      fs.mkdirSync(join(folder, 'refs/heads'), { recursive: true });
      // HEAD stays unborn, because git-lfs would obey a .lfsconfig in it.
      fs.writeFileSync(join(folder, 'HEAD'), 'ref: refs/heads/unborn\n');
      const config = `[core]\nrepositoryformatversion = 1\nbare = true\n[extensions]\nobjectformat = ${this.hash}\n`;
      fs.writeFileSync(join(folder, 'config'), config);
    } catch (error) {
      throw this.unwritable(error);
    }
  }
}
