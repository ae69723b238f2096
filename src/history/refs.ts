import { VioError } from '../base/errors';
import { type Path, toText } from '../base/paths';
import { count } from '../base/text';
import { resolveCommit } from '../git/repository';
import { Tracked } from '../git/tracked';
import { readPosition, scopeLine } from '../project/position';
import type { Project } from '../project/project';
import { History } from '../snapshot/history';
import { briefId, commitOf, matchShortId } from '../snapshot/id';
import { isHousekeeping, type SnapshotRecord } from '../snapshot/record';
import { Records } from '../store/records';
import type { Store } from '../store/store';
import { followSteps, splitSteps } from './ancestry';

const LATEST = /^latest(?:~(\d*))?$/;
const CURRENT = 'current';

/** Turns REFs into snapshots of one store. */
export class Refs {
  constructor(
    private readonly project: Project,
    readonly store: Store,
    readonly records: Records,
    /** Narrows `latest`, `current`, branches and git revisions. */
    private readonly scope?: Path,
  ) {}

  static async open(project: Project, { store, scope }: { store?: Store; scope?: string } = {}): Promise<Refs> {
    const opened = store ?? (await project.stores.open('read'));
    return new Refs(project, opened, await Records.open(opened), scope === undefined ? scope : project.pathOf(scope));
  }

  async record(ref: string): Promise<SnapshotRecord> {
    return this.records.get(await this.id(ref));
  }

  /** An id or a tag resolves even if the record is damaged. `also` are further ids to choose from. */
  async id(ref: string, also: string[] = []): Promise<string> {
    const id = (await this.byOwnName(ref, also)) ?? (await this.byRevision(ref)) ?? (await this.byLine(ref));
    if (id) return id;
    const { name, steps } = splitSteps(ref);
    // `latest~N` counts by time, so that step is a part of the name.
    const stepsInName = name === 'latest' && steps[0]?.startsWith('~') ? 1 : 0;
    const start = steps.length > 0 ? await this.startOfSteps(name + steps.slice(0, stepsInName).join('')) : undefined;
    if (!start) throw this.unknown(ref);
    return followSteps(await this.history(), ref, start, steps.slice(stepsInName));
  }

  /** Steps from a git revision go through git's commits, so they never start from one of those. */
  private async startOfSteps(name: string): Promise<string | undefined> {
    return (await this.byOwnName(name)) ?? ((await this.commit(name)) ? undefined : this.byLine(name));
  }

  /** `latest`, an id or a tag. */
  private async byOwnName(ref: string, also: string[] = []): Promise<string | undefined> {
    const { records } = this;
    const latest = LATEST.exec(ref);
    if (latest) return this.latest(ref, latest[1] === undefined ? 0 : Number(latest[1] || 1));
    const matches = matchShortId(ref, [...records.ids, ...also]);
    if (matches) return this.only(ref, matches);
    const tagged = (await records.notes()).tags.get(ref);
    return !tagged || records.has(tagged) ? tagged : (await records.get(tagged)).id;
  }

  private async byRevision(ref: string): Promise<string | undefined> {
    const commit = await this.commit(ref);
    if (!commit) return undefined;
    const { name } = splitSteps(ref);
    if (name !== ref && (await this.records.notes()).tags.has(name)) {
      this.store.warnOnce(`Git also knows ${name}, so ${ref} goes back through git's commits, not through snapshots.`);
    }
    const ids = (await this.records.ordered()).filter((id) => isAtCommit(id, commit));
    return (await this.nthNewest(ref, ids, 0)).id;
  }

  /** The head of a branch of snapshots, or this worktree's current snapshot. */
  private async byLine(name: string): Promise<string | undefined> {
    if (name === '') return undefined;
    const ids = (await this.branchRecords()).filter(({ branch }) => branch === name).map(({ id }) => id);
    const [head, ...otherHeads] = (await this.history()).heads(ids);
    if (otherHeads.length > 0) {
      const heads = count(otherHeads.length + 1, 'head');
      this.store.warnOnce(`The branch ${name} has ${heads}, and this is the newest. \`vio branches\` lists them.`);
    }
    if (head || name !== CURRENT) return head;
    const current = this.current();
    if (current) return current;
    throw new VioError('missing', 'This worktree has no current snapshot.', {
      hint: 'It gets one from `vio commit`, `vio run` or a whole `vio checkout`. For that of a scope, add --scope DIR.',
    });
  }

  /** The names of the branches of snapshots. */
  async branches(): Promise<string[]> {
    return [...new Set((await this.branchRecords()).map(({ branch }) => branch))].filter((name) => name !== '');
  }

  private async branchRecords(): Promise<SnapshotRecord[]> {
    const isOnBranch = (record: SnapshotRecord) => !isHousekeeping(record) || record.kind === 'sync';
    return (await this.records.read()).filter((record) => isOnBranch(record) && this.isInScope(record));
  }

  private async latest(ref: string, skip: number): Promise<string> {
    const { id, author } = await this.nthNewest(ref, await this.records.ordered(), skip);
    if (this.project.hasRepository && author !== this.project.author) {
      const current = this.current();
      const hint = current && current !== id ? ` This worktree's own snapshot is \`${CURRENT}\`.` : '';
      this.store.warnOnce(`${ref} is ${briefId(id)}, which ${author} made.${hint}`);
    }
    return id;
  }

  private current(): string | undefined {
    if (!this.project.hasRepository) return undefined;
    return readPosition(this.project.withoutWarnings().worktree(new Tracked()), scopeLine(this.scope ?? ''))?.id;
  }

  private async history(): Promise<History> {
    return new History(await this.records.read(), (await this.records.notes()).lineage);
  }

  private isInScope(record: SnapshotRecord): boolean {
    return this.scope === undefined || record.scope === toText(this.scope);
  }

  /** Git's answer, or else a commit that only the store still knows, as after a rebase. */
  async commit(revision: string): Promise<string | undefined> {
    const { project } = this;
    const known = project.hasRepository ? await resolveCommit(project.repository.root, revision) : undefined;
    if (known || !/^[0-9a-f]{4,64}$/i.test(revision)) return known;
    const matches = this.records.ids.filter((id) => id.startsWith(revision.toLowerCase()));
    const commits = new Set(matches.map(commitOf));
    return commits.size > 1 ? this.only(revision, matches) : [...commits][0];
  }

  /** Reads no more records than it must. */
  private async nthNewest(ref: string, ids: string[], skip: number): Promise<SnapshotRecord> {
    let seen = 0;
    for (let start = 0, length = skip + 1; start < ids.length; start += length, length *= 4) {
      for (const record of await this.records.read(ids.slice(start, start + length))) {
        if (!isHousekeeping(record) && this.isInScope(record) && seen++ === skip) return record;
      }
    }
    if (seen > 0) {
      const message = `There is no ${ref}: ${this.store.address} has ${count(seen, 'snapshot')}.`;
      throw new VioError('missing', message, { hint: '`vio log` lists them.' });
    }
    const where = LATEST.test(ref) ? `in ${this.store.address} yet` : `of the commit ${ref}`;
    throw new VioError('missing', `There is no snapshot ${where}.`, {
      hint:
        this.records.ids.length > 0
          ? '`vio log --all` lists what there is.'
          : 'Make one with `vio commit`, or with `vio run -- COMMAND`.',
    });
  }

  private only(ref: string, matches: string[]): string {
    if (matches.length === 0) throw this.unknown(ref);
    if (matches.length === 1) return matches[0]!;
    throw ambiguous(ref, matches);
  }

  private unknown(ref: string): VioError {
    return new VioError('missing', `${JSON.stringify(ref)} names no snapshot in ${this.store.address}.`, {
      hint: 'Give an id from `vio log`, latest, latest~N, current, a tag, a branch or a git revision.',
    });
  }
}

export function ambiguous(ref: string, ids: string[]): VioError {
  return new VioError('failed', `${ref} is ambiguous. It could be:`, {
    details: ids.map(briefId),
    hint: 'Give one of these.',
  });
}

/** An imported snapshot may know its commit only in short. */
export function isAtCommit(id: string, commit: string): boolean {
  return commit.startsWith(commitOf(id));
}

export function checkTagName(name: string): void {
  if (/^[^\s\p{Cc}#@~^:,-][^\s\p{Cc}#@~^:,]{0,199}$/u.test(name) && name !== 'latest' && name !== 'HEAD') return;
  throw new VioError('usage', `${JSON.stringify(name)} cannot be a tag.`, {
    hint: 'Use a name without spaces or any of # @ ~ ^ : , that is not "latest" or "HEAD".',
  });
}
