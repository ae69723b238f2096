import { setTimeout as sleep } from 'node:timers/promises';
import { Turns } from '../../src/base/concurrency';
import { VioError } from '../../src/base/errors';
import { type Changes, type Tip, writeCommit } from './commit';
import { TooLarge } from './errors';
import { type Entry, parseTree } from './layout';
import type { Repository } from './repository';
import type { Transport } from './transport';

/** A writer loses a race only when another one's push lands, so only a store that is never quiet reaches this. */
const MOST_RACES = 200;

/** The store's branch as last fetched, with the changes staged on top of it. */
export class Branch {
  /** `objects` is the folder of git objects that the tip was read from. */
  private tip?: Tip & { objects: string };
  private loading?: Promise<void>;
  private readonly staged: Changes = new Map();
  private readonly turns = new Turns();

  constructor(
    private readonly repository: Repository,
    private readonly transport: Transport,
  ) {}

  /** Fetches on first use, and again if the cache was lost. */
  async load(): Promise<void> {
    if (this.isLoaded()) return;
    this.loading ??= this.turns
      .take(async () => {
        if (!this.isLoaded()) await this.fetch();
      })
      .finally(() => {
        this.loading = undefined;
      });
    await this.loading;
  }

  get exists(): boolean {
    return this.tip?.commit !== undefined;
  }

  find(key: string): Entry | undefined {
    const entry = this.staged.has(key) ? this.staged.get(key) : this.tip?.tree.get(key);
    return entry?.parts.length ? entry : undefined;
  }

  keys(): Set<string> {
    return new Set([...(this.tip?.tree.keys() ?? []), ...this.staged.keys()]);
  }

  /** Without an entry, the key is to be deleted. */
  stage(key: string, entry: Entry | undefined): void {
    this.staged.set(key, entry);
  }

  discardStaged(): void {
    this.staged.clear();
  }

  create(): Promise<void> {
    return this.turns.take(async () => {
      await this.fetch();
      await this.pushWhile(new Map(), () => !this.exists);
    });
  }

  /**
   * Pushes the staged changes and the `extra` ones as one commit, on top of a tip that has all `required` keys. Returns
   * false, and pushes nothing, if one of those is gone.
   */
  flush(extra: Changes = new Map(), required: string[] = []): Promise<boolean> {
    return this.turns.take(async () => {
      const changes = new Map([...this.staged, ...extra]);
      const isAllowed = () => required.every((key) => this.find(key));
      // A push that succeeds shows that the tip was the newest, so a flush that pushes needs no fetch first.
      if (!this.isLoaded() || !this.isChangedBy(changes)) await this.fetch();
      const isPushed = await this.pushWhile(changes, () => this.isChangedBy(changes) && isAllowed());
      // A push whose answer was lost may have landed, and itself have deleted a required key.
      if (!isPushed && !isAllowed() && !this.reflects(changes)) return false;
      for (const [key, entry] of changes) if (this.staged.get(key) === entry) this.staged.delete(key);
      return true;
    });
  }

  absent(): VioError {
    const { address, branch } = this.repository.remote;
    return new VioError('failed', `${address} has no branch ${branch}.`, {
      hint: 'Check the address, or create the store with `vio init`.',
    });
  }

  private isChangedBy(changes: Changes): boolean {
    const hasPuts = [...changes.values()].some(Boolean);
    if (hasPuts && !this.exists) throw this.absent();
    return hasPuts || !this.reflects(changes);
  }

  /** Whether the tip has each key that is put, and none that is deleted. */
  private reflects(changes: Changes): boolean {
    return [...changes].every(([key, entry]) => this.tip!.tree.has(key) === (entry !== undefined));
  }

  /** Tries again on top of each other writer's commit, for as long as `isWanted`. Returns whether it pushed. */
  private async pushWhile(changes: Changes, isWanted: () => boolean): Promise<boolean> {
    for (let race = 1; isWanted(); race++) {
      const parent = this.tip!;
      const started = Date.now();
      const commit = await writeCommit(this.repository, parent, changes);
      const refusal = await this.transport.push(commit, parent.commit);
      if (!refusal) {
        await this.moveTo(commit);
        return true;
      }
      // Writers that lost together would meet again without a pause of about the time that a push takes.
      if (race > 1) await sleep(Math.random() * Math.min(5000, (Date.now() - started) * Math.min(race, 8)));
      await this.fetch();
      if (this.tip!.commit === commit) return true;
      if (this.tip!.commit === parent.commit || refusal instanceof TooLarge) throw refusal;
      if (race === MOST_RACES) {
        const { address } = this.repository.remote;
        throw new VioError('failed', `Other writers kept getting to ${address} first.`, { hint: 'Try again later.' });
      }
    }
    return false;
  }

  private async fetch(): Promise<void> {
    await this.moveTo(await this.transport.fetch());
  }

  private async moveTo(commit: string | undefined): Promise<void> {
    if (this.isLoaded() && commit === this.tip!.commit) return;
    const { objects, remote } = this.repository;
    const listing = commit && (await this.repository.local(['ls-tree', '-r', '-l', '-z', commit]));
    this.tip = { commit, objects, tree: listing ? parseTree(listing.toString('latin1'), remote) : new Map() };
  }

  private isLoaded(): boolean {
    return this.tip?.objects === this.repository.objects;
  }
}
