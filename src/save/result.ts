import { toText } from '../base/paths';
import { shellQuote } from '../base/text';
import type { Project } from '../project/project';
import { Notes } from '../snapshot/notes';
import type { Snapshot } from '../snapshot/snapshot';
import type { Store } from '../store/store';
import type { Reason } from '../worktree/scan/left-out';
import type { Scan } from '../worktree/scan/scan';
import type { Saved } from './save';

export interface CommitResult {
  snapshot: Snapshot;
  /** The store's address. */
  store: string;
  /** What the store grew by. */
  newBytes: number;
  /** A folder's path ends in `/`. */
  leftOut: { path: string; reason: Reason }[];
  /** The snapshot lacks these, because they could not be read. `snapshot.problems` also has those that kept changing. */
  unreadable: { path: string; reason: string }[];
}

/** Also gives the warnings that every saved snapshot deserves. */
export function describeSaved(project: Project, store: Store, scan: Scan, saved: Saved): CommitResult {
  const { warn } = project.context;
  for (const { path, kind, reason } of saved.problems) {
    if (kind === 'vanished') warn(`Left out ${toText(path)}: ${reason}.`);
  }
  for (const link of scan.outwardLinks.slice(0, 5).map(toText)) {
    warn(
      `${link} links to a folder outside the project, whose content is not saved. To save it: --follow ${shellQuote(link)}`,
    );
  }
  const unreadable = saved.problems.filter(({ kind }) => kind === 'unreadable');
  return {
    snapshot: new Notes(new Map()).apply(saved.record),
    store: store.address,
    newBytes: saved.newBytes,
    leftOut: describeLeftOut(scan),
    unreadable: unreadable.map(({ path, reason }) => ({ path: toText(path), reason })),
  };
}

export function describeLeftOut({ leftOut }: Scan): CommitResult['leftOut'] {
  return leftOut.map(({ path, isFolder, reason }) => ({ path: toText(path) + (isFolder ? '/' : ''), reason }));
}
