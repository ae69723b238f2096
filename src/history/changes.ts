import { type Content, contentOf } from '../base/content';
import { MiB } from '../base/limits';
import { toText } from '../base/paths';
import { type ContentDiff, compareContent, type Tolerance } from '../compare/content';
import { isExact } from '../compare/tolerance';
import type { Change } from '../snapshot/diff';
import { type Entry, haveSameContent, isChunked, isExecutable } from '../snapshot/entry';
import { readSmall, storedContent } from '../store/read/files';
import type { Store } from '../store/store';
import { diskContent, isDiskEntry } from '../worktree/disk-entry';

export interface DescribedChange extends Change {
  /** Undefined for a rename. */
  content: ContentDiff | undefined;
}

const GROUP_BYTES = 16 * MiB;
const SAME_CONTENT = 'The content is the same. Only the way it is written differs.';

/**
 * Compares each changed file by what it holds. Without a tolerance every change is yielded, because scripts use
 * `diff --exit-code` and `rerun --check` to learn whether bytes differ. With one, files of the same content are left out.
 */
export async function* describeChanges(
  store: Store,
  changes: readonly Change[],
  options: Tolerance & { text?: boolean },
): AsyncGenerator<DescribedChange> {
  for (let next = 0; next < changes.length; ) {
    const group: Change[] = [];
    for (let bytes = 0; bytes < GROUP_BYTES && next < changes.length; bytes += weightOf(group.at(-1)!)) {
      group.push(changes[next++]!);
    }
    const stored = group.flatMap((change) => (change.status === 'renamed' ? [] : sidesOf(change)));
    const small = await readSmall(
      store,
      stored.filter((entry) => !isDiskEntry(entry)),
    );
    const open = (entry: Entry | undefined): Content | undefined => {
      if (entry?.type !== 'file') return undefined;
      if (isDiskEntry(entry)) return diskContent(entry);
      return small.has(entry) ? contentOf(toText(entry.path), small.get(entry)!) : storedContent(store, entry);
    };
    for (const change of group) {
      store.context.signal?.throwIfAborted();
      const content = await describe(change, open, options);
      if (!content?.same || isExact(options)) yield { ...change, content };
    }
  }
}

const sidesOf = ({ before, after }: Change) => [before, after].filter((entry) => entry?.type === 'file') as Entry[];
const weightOf = (change: Change) =>
  sidesOf(change).reduce((sum, entry) => sum + (isChunked(entry) ? 0 : entry.size), 1);

async function describe(
  { status, before, after }: Change,
  open: (entry: Entry | undefined) => Content | undefined,
  options: Tolerance & { text?: boolean },
): Promise<ContentDiff | undefined> {
  if (status === 'renamed') return undefined;
  const lines = [kindLine('-', before), kindLine('+', after)].flat();
  if (before?.type === 'file' && after?.type === 'file' && isExecutable(before) !== isExecutable(after)) {
    lines.push(isExecutable(after) ? 'Now executable' : 'No longer executable');
  }
  const hasNewBytes = (open(before) || open(after)) && !(before && after && haveSameContent(before, after));
  if (!hasNewBytes) return { format: 'text', same: false, lines };
  const content = await compareContent(open(before), open(after), options);
  return {
    ...content,
    same: content.same && lines.length === 0 && status === 'modified',
    lines: [...lines, ...(content.same ? [SAME_CONTENT] : content.lines)],
  };
}

function kindLine(sign: string, entry: Entry | undefined): string[] {
  if (!entry || entry.type === 'file') return [];
  return [entry.type === 'dir' ? `${sign}(an empty folder)` : `${sign}(a link to ${toText(entry.target)})`];
}
