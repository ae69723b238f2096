import { join } from 'node:path';
import { nameOf, toText } from '../base/paths';
import { runWithFiles } from '../base/shell';
import { withTemporaryFolder } from '../base/temporary';
import type { Project } from '../project/project';
import type { Change } from '../snapshot/diff';
import { copyEntry, type Entry } from '../snapshot/entry';
import type { Store } from '../store/store';
import { isDiskEntry } from '../worktree/disk-entry';
import { restoreInto } from '../worktree/restore/restore';

/** Hands both versions of each changed file to a program. A file in the worktree is given as it is, to be edited. */
export async function runDiffTool(project: Project, store: Store, changes: Change[], tool: string): Promise<void> {
  for (const { status, before, after } of changes) {
    if (status === 'renamed' || (before?.type !== 'file' && after?.type !== 'file')) continue;
    project.context.signal?.throwIfAborted();
    await withTemporaryFolder(project.scratchFolder, async (scratch) => {
      const fileOf = async (side: string, entry: Entry | undefined) => {
        if (entry?.type !== 'file') return '/dev/null';
        if (isDiskEntry(entry)) return toText(entry.source);
        // An argument cannot carry bytes that are not UTF-8.
        const name = /\p{Cs}/u.test(toText(nameOf(entry.path))) ? 'file' : nameOf(entry.path);
        await restoreInto(store, join(scratch, side), [copyEntry(entry, { path: name })]);
        return join(scratch, side, toText(name));
      };
      await runWithFiles(tool, [await fileOf('before', before), await fileOf('after', after)], 'inherit');
    });
  }
}
