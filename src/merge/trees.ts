import { comparePaths, isWithinAny, type Path } from '../base/paths';
import { coverageOf, coveredBy } from '../snapshot/coverage';
import { type Entry, newEntry, overlay } from '../snapshot/entry';
import { History } from '../snapshot/history';
import { type Conflict, type Merged, mergeEntries, replaceSubtrees, subtree } from '../snapshot/merge';
import { readEntries } from '../store/read/pages';
import type { Records } from '../store/records';
import type { Store } from '../store/store';
import type { LineMerger } from './lines';

export type Choice = 'ours' | 'theirs';

export interface Rules {
  editBeatsDelete?: boolean;
  /** Decides a conflict outright. */
  chosen?(path: Path): Choice | undefined;
  /** Decides what still conflicts after merging by content. */
  preferred?: Choice;
}

/** Past this depth of criss-cross merges, the bases are merged as if they were unrelated. */
const DEEPEST = 6;
const LONGEST_PARTIAL_LINE = 1000;

export async function readHistory(records: Records): Promise<History> {
  return new History(await records.read(), (await records.notes()).lineage);
}

/** Merges snapshots of one store: finds the base, applies the rules, and settles what it can. */
export class TreeMerger {
  private readonly trees = new Map<string, Entry[]>();

  constructor(
    private readonly store: Store,
    private readonly records: Records,
    readonly history: History,
    private readonly lines: LineMerger,
    private readonly rules: Rules,
  ) {}

  /**
   * Merges a snapshot into `known`, our tree, which descends from `oursIds`. Where `isUnknown`, ours is taken to equal the
   * base. Also returns the three trees that were merged.
   */
  async merge(oursIds: string[], known: Entry[], theirsId: string, isUnknown?: (entry: Entry) => boolean) {
    const base = await this.baseOf(oursIds, theirsId);
    const ours = isUnknown ? overlay(base.filter(isUnknown), known) : known;
    const theirs = await this.filledFrom(base, theirsId);
    const { chosen, preferred } = this.rules;
    const merged = await this.settle(mergeEntries(base, ours, theirs, this.rules), async (conflict) => {
      const choice = chosen?.(conflict.path);
      if (choice) return conflict[choice];
      const byContent = await this.lines.merge(conflict);
      if (byContent) return [byContent];
      return preferred && conflict[preferred];
    });
    return { ...merged, base, ours, theirs };
  }

  /** A path that was once left unsettled has a base of its own. */
  private async baseOf(oursIds: string[], theirsId: string): Promise<Entry[]> {
    const { history } = this;
    let base = await this.commonTree(oursIds, [theirsId], undefined, 0);
    const own: [Path, Entry[]][] = [];
    for (const paths of history.unsettledPaths(history.ancestors([...oursIds, theirsId]))) {
      const tree = await this.commonTree(oursIds, [theirsId], paths[0], 0);
      for (const path of paths) own.push([path, subtree(tree, path)]);
    }
    // Outer paths first, so that those inside them have the last word.
    let round = new Map<Path, Entry[]>();
    for (const [path, entries] of own.sort(([a], [b]) => comparePaths(a, b))) {
      if (isWithinAny(path, round)) {
        base = replaceSubtrees(base, round);
        round = new Map();
      }
      round.set(path, entries);
    }
    return replaceSubtrees(base, round);
  }

  /** Several bases are merged into one, as git does. A conflict between them becomes a file with no hash, which differs from both sides. */
  private async commonTree(ours: string[], theirs: string[], path: Path | undefined, depth: number): Promise<Entry[]> {
    const [first, ...others] = depth > DEEPEST ? [] : this.history.mergeBases(ours, theirs, path);
    let tree = first ? (await this.viewOf(first, 0)).entries : [];
    const taken = [first!];
    for (const other of others) {
      const base = await this.commonTree(taken, [other], path, depth + 1);
      const merged = mergeEntries(base, tree, await this.filledFrom(base, other), this.rules);
      const unlike = ({ path }: Conflict) => newEntry(path, 'file', { hash: '' });
      tree = (await this.settle(merged, async (conflict) => [(await this.lines.merge(conflict)) ?? unlike(conflict)]))
        .entries;
      taken.push(other);
    }
    return tree;
  }

  private async settle(merged: Merged, decide: (conflict: Conflict) => Promise<Entry[] | undefined>): Promise<Merged> {
    const settled = new Map<Path, Entry[]>();
    for (const conflict of merged.conflicts) {
      const entries = await decide(conflict);
      if (entries) settled.set(conflict.path, entries);
    }
    const conflicts = merged.conflicts.filter(({ path }) => !settled.has(path));
    return { entries: replaceSubtrees(merged.entries, settled), conflicts };
  }

  /** A snapshot's entries, with those of the base for the paths that neither it nor its ancestors cover. */
  private async filledFrom(base: Entry[], id: string): Promise<Entry[]> {
    const { entries, isUnknown } = await this.viewOf(id, 0);
    return overlay(base.filter(isUnknown), entries);
  }

  /** A snapshot of some paths stands for its parent with those paths replaced. */
  private async viewOf(id: string, depth: number): Promise<{ entries: Entry[]; isUnknown(entry: Entry): boolean }> {
    const record = await this.records.get(id);
    const coverage = coverageOf(record);
    const isCovered = coveredBy(coverage);
    const isUnknown = ({ path }: Entry) => !isCovered(path);
    const needsParent = coverage.only !== undefined && depth < LONGEST_PARTIAL_LINE;
    const parent = needsParent && record.parents.find((other) => this.records.has(other));
    if (!parent) return { entries: await this.entriesOf(id), isUnknown };
    const earlier = await this.viewOf(parent, depth + 1);
    const entries = overlay(earlier.entries.filter(isUnknown), await this.entriesOf(id));
    return { entries, isUnknown: (entry) => isUnknown(entry) && earlier.isUnknown(entry) };
  }

  private async entriesOf(id: string): Promise<Entry[]> {
    const entries = this.trees.get(id) ?? (await readEntries(this.store, await this.records.get(id)));
    // Only the last few are kept: a tree can have a million entries.
    if (this.trees.size > 3) this.trees.delete(this.trees.keys().next().value!);
    this.trees.set(id, entries);
    return entries;
  }
}
