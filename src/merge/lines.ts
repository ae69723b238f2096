import { closeSync, openSync } from 'node:fs';
import { join } from 'node:path';
import type { Hash } from '../base/hash';
import { MiB } from '../base/limits';
import { fromText, nameOf, toText } from '../base/paths';
import { runWithFiles } from '../base/shell';
import { tryGit } from '../git/run';
import { copyEntry, type Entry, newEntry } from '../snapshot/entry';
import { type Conflict, withMergedMode } from '../snapshot/merge';
import type { Store } from '../store/store';
import { isDiskEntry, look } from '../worktree/disk-entry';
import { hashFiles } from '../worktree/read/hash-files';
import { restoreInto } from '../worktree/restore/restore';

/** Without a helper, larger files conflict: git would hold all three in memory several times. */
const LARGEST_TEXT = 32 * MiB;

/** Merges two versions of a file by their content. The results stay in a scratch folder, and `local` knows them. */
export class LineMerger {
  readonly local = new Map<Hash, string>();
  private merges = 0;

  constructor(
    private readonly store: Store,
    private readonly scratch: string,
    private readonly helper: string | undefined,
  ) {}

  /** Undefined if the conflict stands. */
  async merge({ path, base: [base], ours: [ours], theirs: [theirs] }: Conflict): Promise<Entry | undefined> {
    if (ours?.type !== 'file' || theirs?.type !== 'file') return undefined;
    const hasBase = base?.type === 'file' && base.hash !== '';
    if (!this.helper && (!hasBase || Math.max(base.size, ours.size, theirs.size) > LARGEST_TEXT)) return undefined;

    const folder = join(this.scratch, String(this.merges++));
    const name = /^[\w.-]+$/.test(nameOf(path)) ? nameOf(path) : 'file';
    const versions = { base: hasBase ? base : newEntry(path, 'file'), ours, theirs };
    // A dry run has not saved the worktree, so our version may be on disk only.
    if (isDiskEntry(ours)) this.local.set(ours.hash, toText(ours.source));
    const copies = Object.entries(versions).map(([side, entry]) =>
      copyEntry(entry, { path: `${side}/${name}`, mode: 0o600 }),
    );
    await restoreInto(this.store, folder, copies, this.local);
    if (isDiskEntry(ours)) this.local.delete(ours.hash);
    const [old, own, other] = copies.map((copy) => join(folder, copy.path)) as [string, string, string];

    const result = this.helper
      ? await runHelper(this.helper, [other, old, own], join(folder, 'result'))
      : await mergeText(own, old, other);
    const merged = result && look(path, fromText(result));
    if (!merged) return undefined;
    const { size, hash } = (await hashFiles([merged], this.store.context)).entries[0]!;
    this.local.set(hash, result);
    return withMergedMode(newEntry(path, 'file', { size, hash, mtime: Date.now() }), base, ours, theirs);
  }
}

async function runHelper(helper: string, files: string[], result: string): Promise<string | undefined> {
  const output = openSync(result, 'wx');
  try {
    return (await runWithFiles(helper, files, output)) === 0 ? result : undefined;
  } finally {
    closeSync(output);
  }
}

/** git refuses binary files, and counts overlapping edits in its exit status. */
async function mergeText(ours: string, base: string, theirs: string): Promise<string | undefined> {
  const { status } = await tryGit(join(ours, '..'), ['merge-file', '--quiet', ours, base, theirs]);
  return status === 0 ? ours : undefined;
}
