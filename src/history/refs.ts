import { VioError } from '../base/errors';
import { type Path, toText } from '../base/paths';
import { count } from '../base/text';
import { resolveCommit } from '../git/repository';
import type { Project } from '../project/project';
import { briefId, commitOf, matchShortId } from '../snapshot/id';
import { isHousekeeping, type SnapshotRecord } from '../snapshot/record';
import { Records } from '../store/records';
import type { Store } from '../store/store';

const LATEST = /^latest(?:~(\d*))?$/;

/** Turns REFs into snapshots of one store. */
export class Refs {
  constructor(
    private readonly project: Project,
    readonly store: Store,
    readonly records: Records,
    /** Narrows `latest` and git revisions. */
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
    const { records } = this;
    const latest = LATEST.exec(ref);
    if (latest)
      return this.nthNewest(ref, await records.ordered(), latest[1] === undefined ? 0 : Number(latest[1] || 1));

    const matches = matchShortId(ref, [...records.ids, ...also]);
    if (matches) return this.only(ref, matches);
    const tagged = (await records.notes()).tags.get(ref);
    if (tagged) return records.has(tagged) ? tagged : (await records.get(tagged)).id;

    const commit = await this.commit(ref);
    if (!commit) throw this.unknown(ref);
    return this.nthNewest(
      ref,
      (await records.ordered()).filter((id) => isAtCommit(id, commit)),
      0,
    );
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
  private async nthNewest(ref: string, ids: string[], skip: number): Promise<string> {
    let seen = 0;
    for (let start = 0, length = skip + 1; start < ids.length; start += length, length *= 4) {
      for (const record of await this.records.read(ids.slice(start, start + length))) {
        const counts = !isHousekeeping(record) && (this.scope === undefined || record.scope === toText(this.scope));
        if (counts && seen++ === skip) return record.id;
      }
    }
    if (seen > 0) {
      const message = `There is no ${ref}: ${this.store.address} has ${count(seen, 'snapshot')}.`;
      throw new VioError('missing', message, { hint: '`vio log` lists them.' });
    }
    const where = LATEST.test(ref) ? `in ${this.store.address} yet` : `of the commit ${ref}`;
    throw new VioError('missing', `There is no snapshot ${where}.`, {
      hint: this.records.ids.length > 0 ? '`vio log --all` lists what there is.' : 'Make one with `vio commit`.',
    });
  }

  private only(ref: string, matches: string[]): string {
    if (matches.length === 0) throw this.unknown(ref);
    if (matches.length === 1) return matches[0]!;
    throw new VioError('failed', `${ref} is ambiguous. It could be:`, {
      details: matches.map(briefId),
      hint: 'Give one of these.',
    });
  }

  private unknown(ref: string): VioError {
    return new VioError('missing', `${JSON.stringify(ref)} names no snapshot in ${this.store.address}.`, {
      hint: 'Give an id from `vio log`, latest, latest~N, a tag or a git revision.',
    });
  }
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
