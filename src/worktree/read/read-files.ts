import { inOrder, type Started } from '../../base/concurrency';
import { type Context, meter } from '../../base/context';
import { isChunked, totalSize } from '../../snapshot/entry';
import { type Batch, groupEntries, type Part } from '../../store/write/batch';
import { expectWork, pipelineDepth, runTask } from '../../threads/pool';
import { giveSlab, takeSlab } from '../../threads/slabs';
import { type DiskEntry, problemOf } from '../disk-entry';
import { OpenFile, type Ready } from './open-file';

/** When to sample a large file ahead, for a writer that must know early whether it has seen any of it. */
type Probe = 'never' | 'after the first' | 'always';

/** Reads and hashes files on all cores, and yields them in order. It sets each one's `hash`, or else its `problem`. */
export async function* readFiles(entries: readonly DiskEntry[], probe: Probe = 'never'): AsyncGenerator<Batch> {
  expectWork(totalSize(entries), entries.length);
  const open = new Set<OpenFile>();
  const moved: DiskEntry[] = [];
  let hasReadLarge = false;

  async function* start(groups: Iterable<DiskEntry[]>, isCareful: boolean): AsyncGenerator<Started<Ready>> {
    for (const group of groups) {
      const first = group[0]!;
      if (!isChunked(first) && !isCareful) {
        yield { result: readSmall(group, moved).then((batch) => () => batch) };
        continue;
      }
      try {
        first.problem = undefined;
        const file = new OpenFile(first, () => open.delete(file));
        open.add(file);
        yield* file.read(probe === 'always' || (probe === 'after the first' && hasReadLarge));
        hasReadLarge = true;
      } catch (error) {
        first.hash = '';
        first.problem = problemOf(error);
      }
    }
  }

  try {
    for await (const ready of inOrder(start(groupEntries(entries, isChunked), false), pipelineDepth()))
      yield await ready();
    // These were not as the scan saw them, so each is opened first and measured then.
    const singles = moved.map((found) => [found]);
    for await (const ready of inOrder(start(singles, true), pipelineDepth())) yield await ready();
  } finally {
    for (const file of open) file.close();
  }
}

/** Gives a hash, or a problem, to each file that has neither. */
export async function hashFiles(entries: readonly DiskEntry[], context: Context): Promise<void> {
  const unknown = entries.filter((found) => found.type === 'file' && !found.hash && !found.problem);
  const advance = meter(context, 'Reading', totalSize(unknown));
  for await (const { slab, parts } of readFiles(unknown)) {
    giveSlab(slab);
    advance(parts.reduce((sum, part) => sum + part.length, 0));
  }
}

async function readSmall(group: DiskEntry[], moved: DiskEntry[]): Promise<Batch> {
  const slab = takeSlab();
  const files = group.filter((found) => found.size > 0);
  const paths = files.map((found) => found.source).join('\0');
  const hashes = await runTask('readSmallFiles', { slab, paths, sizes: files.map((found) => found.size) });
  const parts: Part[] = [];
  let next = 0;
  let start = 0;
  for (const entry of group) {
    if (entry.size > 0) entry.hash = hashes[next++]!;
    if (entry.size > 0 && !entry.hash) moved.push(entry);
    else parts.push({ entry, start, length: entry.size, hash: entry.hash, position: 0 });
    start += entry.size;
  }
  return { slab, parts };
}
