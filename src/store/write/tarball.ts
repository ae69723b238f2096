import { inOrder, type Started } from '../../base/concurrency';
import { meter } from '../../base/context';
import type { Hash } from '../../base/hash';
import { TAR_END_BYTES, tarPadding } from '../../codec/tar-header';
import { type Entry, newEntry, totalSize } from '../../snapshot/entry';
import { briefId } from '../../snapshot/id';
import type { Frame, Packed } from '../../threads/pack-task';
import { flatten } from '../../threads/pieces';
import { pipelineDepth, runTask } from '../../threads/pool';
import { giveSlab, type Slab, takeSlab } from '../../threads/slabs';
import type { StoredContent } from '../catalog/stored-content';
import { decodeIndex, encodeIndex } from '../catalog/tarball-index';
import { INDEX, ownerOf, TARBALL } from '../keys';
import type { Store } from '../store';
import type { Batch } from './batch';
import { Layout, type Placed } from './layout';

export const NOTICE_NAME = 'VIO-INCOMPLETE.txt';

/** Entries in path order, and how to get the content of those among them that the store lacks. */
export interface Source<T extends Entry = Entry> {
  entries: readonly T[];
  read(entries: T[]): AsyncIterable<Batch>;
  /** Stored, but hidden from `tar`. */
  isAttachment?: boolean;
}

export interface TarballJob {
  name: string;
  /** Rely on nothing else in the store. */
  full?: boolean;
  action: string;
  sources: Source[];
  /** Called once all content has been read, when every entry has its hash. */
  pages(): ReadonlyMap<Hash, Buffer> | Promise<ReadonlyMap<Hash, Buffer>>;
}

interface Compressed extends Packed {
  slab: Slab;
  rows: number[];
}

/** Writes a tarball and then its index, and returns the bytes written. commit, import, push, gc and repair all use it. */
export async function writeTarball(store: Store, storedContent: StoredContent, job: TarballJob): Promise<number> {
  const layout = new Layout(job.full ? undefined : storedContent);
  const sources = await leaveOutHeld(job, storedContent, layout);
  const frames: Frame[] = [];
  await store.backend.put(job.name + TARBALL, stream({ store, job, sources, layout, frames }, storedContent));

  const bytes = encodeIndex(frames, layout.rows, layout.pages);
  store.context.signal?.throwIfAborted();
  await store.backend.put(job.name + INDEX, bytes);
  const tarball = { name: job.name, ...decodeIndex(bytes) };
  storedContent.catalog.add(tarball);
  storedContent.reliedOn.add(tarball);
  return tarball.tarballSize + bytes.length;
}

async function leaveOutHeld(job: TarballJob, storedContent: StoredContent, layout: Layout): Promise<Source[]> {
  const sources: Source[] = [];
  for (const source of job.sources) {
    const held = job.full ? [] : await storedContent.haveFiles(source.entries);
    const isPartial = held.includes(true);
    if (isPartial && !source.isAttachment) layout.lacksFiles = true;
    // Where files are left out anyway, folders, links and empty files would only repeat the manifest.
    const entries = isPartial ? source.entries.filter((entry, at) => entry.size > 0 && !held[at]) : source.entries;
    sources.push({ ...source, entries });
  }
  return sources;
}

interface Writing {
  store: Store;
  job: TarballJob;
  sources: Source[];
  layout: Layout;
  frames: Frame[];
}

async function* stream(
  { store, job, sources, layout, frames }: Writing,
  storedContent: StoredContent,
): AsyncGenerator<Buffer> {
  const advance = meter(store.context, job.action, totalSize(sources.flatMap((source) => source.entries)));
  let areMembersPlaced = false;
  let hasNotice: boolean | undefined;

  async function* placeAll(isAttachment: boolean): AsyncGenerator<Started<Compressed>> {
    for (const source of sources.filter((source) => Boolean(source.isAttachment) === isAttachment)) {
      for await (const batch of source.read([...source.entries])) {
        advance(batch.parts.reduce((sum, part) => sum + part.length, 0));
        yield { result: compress(batch.slab, await layout.place(batch, isAttachment)) };
      }
    }
  }

  async function* start(): AsyncGenerator<Started<Compressed>> {
    yield* placeAll(false);
    areMembersPlaced = true;
    if (layout.lacksFiles && hasNotice === false) yield { result: notice(job.name) };
    const end = { member: undefined, start: 0, length: 0, padding: TAR_END_BYTES, hidden: false };
    yield { result: compress(takeSlab(), { pieces: [end], rows: [-1] }) };
    yield* placeAll(true);
    // While the threads compress the last batches.
    await layout.addPages(await job.pages());
  }

  function* emit({ slab, frames: added, places, rows }: Compressed): Generator<Buffer> {
    rows.forEach((row, piece) => {
      if (row >= 0) layout.rows.place(row, frames.length + places[2 * piece]!, places[2 * piece + 1]!);
    });
    frames.push(...added);
    const length = added.reduce((sum, frame) => sum + frame.length, 0);
    if (length > 0) yield Buffer.from(slab, 0, length);
    giveSlab(slab);
  }

  for await (const compressed of inOrder(start(), pipelineDepth())) {
    if (hasNotice === undefined) {
      // Of a long tarball it is not known yet, but in a store that holds anything it is likely.
      hasNotice = layout.lacksFiles || (!areMembersPlaced && !job.full && !storedContent.catalog.isEmpty());
      if (hasNotice) yield* emit(await notice(job.name));
    }
    yield* emit(compressed);
  }
}

async function compress(from: Slab, { pieces, rows }: Placed): Promise<Compressed> {
  if (pieces.length === 0) return { slab: from, rows, frames: [], places: new Uint32Array() };
  const to = takeSlab();
  const packed = await runTask('packFrames', { from, to, flat: flatten(pieces) });
  giveSlab(from);
  return { ...packed, slab: to, rows };
}

function notice(name: string): Promise<Compressed> {
  const id = briefId(ownerOf(name)!);
  const slab = takeSlab();
  const size = Buffer.from(slab).write(
    `This tarball may lack files of the snapshot ${id}: vio stores content only once.\n` +
      `For a tarball with all of them, run: vio export '${id}' -o snapshot.tar.zst\n`,
  );
  const member = { ...newEntry(NOTICE_NAME, 'file'), size, mtime: Date.now() };
  return compress(slab, {
    pieces: [{ member, start: 0, length: size, padding: tarPadding(size), hidden: false }],
    rows: [-1],
  });
}
