import { setTimeout as sleep } from 'node:timers/promises';
import { Turns } from '../../src/base/concurrency';
import { VioError } from '../../src/base/errors';
import { type Changes, type Tip, writeCommit } from './commit';
import { type Entry, parseTree } from './layout';
import { requireLfs } from './lfs';
import type { Repository } from './repository';

/** Each lost race is one that another writer won, so this is only reached by a store that is never quiet. */
const MOST_RACES = 200;

/** The store's branch as last fetched, with the changes staged on top of it. */
export class Branch {
  private tip?: Tip & { generation: string };
  private loading?: Promise<void>;
  private readonly staged: Changes = new Map();
  private readonly turns = new Turns();

  constructor(private readonly repository: Repository) {}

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

  stage(key: string, entry: Entry | undefined): void {
    this.staged.set(key, entry);
  }

  create(): Promise<void> {
    return this.turns.take(async () => {
      await this.fetch();
      await this.publish(new Map(), (tip) => !tip.commit);
    });
  }

  flush(): Promise<void> {
    return this.turns.take(async () => {
      const changes = new Map(this.staged);
      const needed = ({ commit, tree }: Tip) => {
        const puts = [...changes.values()].some(Boolean);
        if (puts && !commit) throw this.absent();
        return puts || [...changes.keys()].some((key) => tree.has(key));
      };
      // A push that succeeds shows that the tip was the newest, which saves the fetch.
      if (!this.isLoaded() || !needed(this.tip!)) await this.fetch();
      await this.publish(changes, needed);
      for (const [key, entry] of changes) if (this.staged.get(key) === entry) this.staged.delete(key);
    });
  }

  absent(): VioError {
    const { address, branch } = this.repository.remote;
    return new VioError('failed', `${address} has no branch ${branch}.`, {
      hint: 'Check the address, or create the store with `vio init`.',
    });
  }

  private async publish(changes: Changes, needed: (tip: Tip) => boolean): Promise<void> {
    for (let race = 1; needed(this.tip!); race++) {
      const parent = this.tip!;
      const started = Date.now();
      const commit = await writeCommit(this.repository, parent, changes);
      const refusal = await this.repository.push(commit, parent.commit);
      if (!refusal) return this.moveTo(commit);
      // Writers that lost together would meet again without a pause of about the time that a push takes.
      if (race > 1) await sleep(Math.random() * Math.min(5000, (Date.now() - started) * Math.min(race, 8)));
      await this.fetch();
      if (this.tip!.commit === commit) return;
      if (this.tip!.commit === parent.commit) throw refusal;
      if (race === MOST_RACES) {
        const { address } = this.repository.remote;
        throw new VioError('failed', `Other writers kept getting to ${address} first.`, { hint: 'Try again later.' });
      }
    }
  }

  private async fetch(): Promise<void> {
    this.repository.open();
    if (!this.tip && this.repository.remote.kind === 'git-lfs') await requireLfs(this.repository);
    await this.moveTo(await this.repository.fetch());
  }

  private async moveTo(commit: string | undefined): Promise<void> {
    if (this.isLoaded() && commit === this.tip!.commit) return;
    const { generation, remote } = this.repository;
    const listing = commit && (await this.repository.local(['ls-tree', '-r', '-l', '-z', commit]));
    this.tip = { commit, generation, tree: listing ? parseTree(listing.toString('latin1'), remote) : new Map() };
  }

  private isLoaded(): boolean {
    return this.tip?.generation === this.repository.generation;
  }
}
