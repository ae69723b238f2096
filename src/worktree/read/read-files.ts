import { inOrder, type Started } from '../../base/concurrency';
import { MiB } from '../../base/limits';
import { isChunked, totalSize } from '../../snapshot/entry';
import { type Batch, groupEntries, type Part } from '../../store/write/batch';
import { expectWork, pipelineDepth, runTask } from '../../threads/pool';
import { takeSlab } from '../../threads/slabs';
import { type DiskEntry, withHash, withHashIn } from '../disk-entry';
import { problemOf } from '../problem';
import { OpenFile, type Outcome } from './open-file';

/** When to sample a large file ahead, for a writer that must know early whether it has seen any of it. */
export type Probe = 'never' | 'after the first' | 'always';

/** One frame. Several batches are under way at once, so larger ones would cost memory. */
const GROUP_BYTES = MiB;

/** Returns a batch, once all before it have been returned. */
type Finish = () => Batch | Promise<Batch>;

export interface ReadOptions {
  /** For entries that are out of date: each file is opened by itself, and measured first. */
  measuresEach?: boolean;
  /** Gets the outcome of each small file that was as its entry says, as soon as it is read. */
  onHashed?(entry: DiskEntry): void;
}

/** Reads and hashes files on all cores. Yields their content, and then returns an outcome for each entry. */
export function readFiles(
  entries: readonly DiskEntry[],
  probe: Probe = 'never',
  options: ReadOptions = {},
): AsyncGenerator<Batch, Outcome[]> {
  return new FileReader(entries, probe, options).read();
}

/** Reads `chosen`, which is a part of `all` in the same order. Returns `all`, with the outcome in place of each of those. */
export async function* readSome(
  all: readonly DiskEntry[],
  chosen: readonly DiskEntry[],
  probe?: Probe,
  options?: ReadOptions,
): AsyncGenerator<Batch, Outcome[]> {
  if (chosen.length === all.length) return yield* readFiles(chosen, probe, options);
  // Found first, since `onHashed` may put new entries into `all`.
  const positions: number[] = [];
  for (const entry of chosen) positions.push(all.indexOf(entry, (positions.at(-1) ?? -1) + 1));
  const read = yield* readFiles(chosen, probe, options);
  const outcomes: Outcome[] = [...all];
  for (const [at, outcome] of read.entries()) outcomes[positions[at]!] = outcome;
  return outcomes;
}

class FileReader {
  private readonly outcomes: Outcome[];
  private readonly open = new Set<OpenFile>();
  /** The positions of files that were not as the scan saw them. Each is read by itself, at the end. */
  private readonly changed: number[] = [];
  private hasOpenedAny = false;

  constructor(
    private readonly entries: readonly DiskEntry[],
    private readonly probe: Probe,
    private readonly options: ReadOptions,
  ) {
    this.outcomes = [...entries];
  }

  async *read(): AsyncGenerator<Batch, Outcome[]> {
    expectWork(totalSize(this.entries), this.entries.length);
    try {
      if (this.options.measuresEach) for (const position of this.entries.keys()) this.changed.push(position);
      else for await (const finish of inOrder(this.startAll(), pipelineDepth())) yield await finish();
      for await (const finish of inOrder(this.startChanged(), pipelineDepth())) yield await finish();
    } finally {
      for (const file of this.open) file.close();
    }
    return this.outcomes;
  }

  private async *startAll(): AsyncGenerator<Started<Finish>> {
    let position = 0;
    for (const group of groupEntries(this.entries, isChunked, GROUP_BYTES)) {
      if (isChunked(group[0]!)) yield* this.startOne(position);
      else yield { result: this.readSmall(group, position) };
      position += group.length;
    }
  }

  private async *startChanged(): AsyncGenerator<Started<Finish>> {
    for (const position of this.changed) yield* this.startOne(position);
  }

  private async *startOne(position: number): AsyncGenerator<Started<Finish>> {
    const entry = this.entries[position]!;
    const shouldProbe = this.probe === 'always' || (this.probe === 'after the first' && this.hasOpenedAny);
    try {
      const file = new OpenFile(entry);
      this.open.add(file);
      this.hasOpenedAny = true;
      for await (const { result } of file.read(shouldProbe)) {
        const finish = async () => {
          const { batch, outcome } = await (await result)();
          if (!outcome) return batch;
          this.outcomes[position] = outcome;
          this.open.delete(file);
          return batch;
        };
        yield { result: result.then(() => finish) };
      }
    } catch (error) {
      this.outcomes[position] = problemOf(entry.path, error);
    }
  }

  /** Many files in one task and one slab. `first` is the position of the group among the entries. */
  private async readSmall(group: DiskEntry[], first: number): Promise<Finish> {
    const slab = takeSlab();
    const files = group.filter(({ size }) => size > 0);
    const paths = files.map(({ source }) => source).join('\0');
    const { hashes, failed } = await runTask('readSmallFiles', { slab, paths, sizes: files.map(({ size }) => size) });
    const parts: Part[] = [];
    let number = -1;
    let start = 0;
    group.forEach((scanned, offset) => {
      let entry = scanned;
      if (scanned.size > 0)
        entry = failed.includes(++number) ? withHash(scanned, '') : withHashIn(scanned, hashes, number);
      const { size, hash } = entry;
      this.outcomes[first + offset] = entry;
      if (size > 0 && !hash) this.changed.push(first + offset);
      else parts.push({ entry, start, length: size, hash, position: 0 });
      if (hash) this.options.onHashed?.(entry);
      start += entry.size;
    });
    return () => ({ slab, parts });
  }
}
