import { type Context, meter } from '../../base/context';
import { totalSize } from '../../snapshot/entry';
import { bytesIn } from '../../store/write/batch';
import { giveSlab } from '../../threads/slabs';
import type { DiskEntry } from '../disk-entry';
import { isProblem, type Problem } from '../problem';
import { readSome } from './read-files';

export interface Hashed {
  /** One for each entry that was given. A file with a problem is still without its hash. */
  entries: DiskEntry[];
  problems: Problem[];
}

/** Reads the files that have no hash yet, or those of them for which `isWanted` is true. */
export async function hashFiles(
  entries: readonly DiskEntry[],
  context: Context,
  isWanted: (entry: DiskEntry) => boolean = () => true,
): Promise<Hashed> {
  const unknown = entries.filter((entry) => entry.type === 'file' && !entry.hash && isWanted(entry));
  const advance = meter(context, 'Reading', totalSize(unknown));
  const result: Hashed = { entries: [], problems: [] };
  async function* read() {
    const outcomes = yield* readSome(entries, unknown);
    result.entries = outcomes.map((outcome, position) => (isProblem(outcome) ? entries[position]! : outcome));
    result.problems = outcomes.filter(isProblem);
  }
  for await (const batch of read()) {
    giveSlab(batch.slab);
    advance(bytesIn(batch));
  }
  return result;
}
