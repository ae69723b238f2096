import { addToGroup } from '../base/groups';
import { fromText, isWithin, type Path } from '../base/paths';
import { newestFirst } from './id';
import type { Lineage } from './notes';

/**
 * The graph of snapshots, removed ones included. Asked about one path, it leaves out the edges along which sync did not
 * take that path, so that a conflict stays one until it is settled.
 */
export class History {
  private readonly nodes = new Map<string, Lineage>();
  private readonly present: Set<string>;

  constructor(records: readonly Lineage[], removed: readonly Lineage[] = []) {
    for (const node of [...removed, ...records]) this.nodes.set(node.id, node);
    this.present = new Set(records.map(({ id }) => id));
  }

  /** Adds a node that is no snapshot yet, such as a merge under way. */
  suppose(node: Lineage): void {
    this.nodes.set(node.id, node);
  }

  parentsOf(id: string, path?: Path): string[] {
    const { parents = [], unsettled } = this.nodes.get(id) ?? {};
    if (path === undefined || !unsettled) return parents;
    return parents.filter((parent) => !unsettled[parent]?.some((cut) => isWithin(path, fromText(cut))));
  }

  /** The given ids too. */
  ancestors(ids: readonly string[], path?: Path): Set<string> {
    const reached = new Set(ids);
    for (const id of reached) for (const parent of this.parentsOf(id, path)) reached.add(parent);
    return reached;
  }

  /** Those of the ids from which no other of them descends, newest first. */
  heads(ids: readonly string[], path?: Path): string[] {
    const behind = this.ancestors(
      ids.flatMap((id) => this.parentsOf(id, path)),
      path,
    );
    return newestFirst(ids.filter((id) => !behind.has(id)));
  }

  /** The nearest common ancestors that the store has: several after criss-cross merges, and none if unrelated. */
  mergeBases(ours: readonly string[], theirs: readonly string[], path?: Path): string[] {
    const own = this.ancestors(ours, path);
    return this.heads(
      [...this.ancestors(theirs, path)].filter((id) => own.has(id) && this.present.has(id)),
      path,
    );
  }

  /** The paths that have a history of their own among these nodes. Those in one group have the same one. */
  unsettledPaths(ids: Iterable<string>): Path[][] {
    const edges = new Map<Path, string>();
    for (const id of ids) {
      for (const [parent, paths] of Object.entries(this.nodes.get(id)?.unsettled ?? {})) {
        for (const path of paths.map(fromText)) edges.set(path, `${edges.get(path) ?? ''}${id} ${parent} `);
      }
    }
    const groups = new Map<string, Path[]>();
    for (const path of edges.keys()) {
      const names = path.split('/');
      const key = names.map((_, last) => edges.get(names.slice(0, last + 1).join('/')) ?? '').join('');
      addToGroup(groups, key, path);
    }
    return [...groups.values()];
  }
}
