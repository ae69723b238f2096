import { inOrder, type Started } from '../../base/concurrency';
import type { Content } from '../../base/content';
import { VioError } from '../../base/errors';
import { toText } from '../../base/paths';
import { type Chunk, encodeChunkList } from '../../codec/chunks';
import { type Entry, isChunked, totalSize } from '../../snapshot/entry';
import { expectWork, pipelineDepth } from '../../threads/pool';
import { giveSlab, SLAB_CONTENT, takeSlab } from '../../threads/slabs';
import type { Store } from '../store';
import { type Batch, groupEntries, type Part } from '../write/batch';
import { extract } from './extract';
import { loadChunks, VERIFY_HINT } from './pages';

/**
 * The entries with their content, in order and checked. `isNeeded` can spare the fetching of a large file's chunks; it
 * is asked ahead of the consumer, and a part that it turns down comes without its bytes.
 */
export async function* readBatches(
  stores: Store[],
  entries: readonly Entry[],
  isNeeded: (part: Part) => boolean = () => true,
): AsyncGenerator<Batch> {
  expectWork(totalSize(entries), 0);
  const chunksOf = await loadChunks(stores, entries);
  function* start(): Generator<Started<Batch>> {
    for (const group of groupEntries(entries, isChunked)) {
      const first = group[0]!;
      if (!isChunked(first)) {
        const parts = group.map((entry) => ({ entry, start: 0, length: entry.size, hash: entry.hash, position: 0 }));
        yield { result: fill(stores, parts) };
        continue;
      }
      const chunks = chunksOf(first) ?? failAsLost(stores, first);
      const all = partsOf(first, chunks);
      all.at(-1)!.list = encodeChunkList(chunks);
      for (const parts of splitIntoSlabs(all)) {
        const probes = parts[0]!.position === 0 ? chunks.map((chunk) => chunk.hash) : undefined;
        yield { result: fill(stores, parts, isNeeded).then((batch) => ({ ...batch, probes })) };
      }
    }
  }
  yield* inOrder(start(), Math.max(pipelineDepth(), stores[0]!.isRemote ? 6 : 0));
}

/** A file's bytes from `from` up to `to`, fetching only the chunks that hold them. Each piece is the caller's. */
export async function* readRange(store: Store, entry: Entry, from: number, to: number): AsyncGenerator<Buffer> {
  const chunks = (await loadChunks([store], [entry]))(entry) ?? failAsLost([store], entry);
  const wanted = partsOf(entry, chunks).filter(({ position, length }) => position < to && position + length > from);
  function* start(): Generator<Started<Batch>> {
    for (const parts of splitIntoSlabs(wanted)) yield { result: fill([store], parts) };
  }
  for await (const { slab, parts } of inOrder(start(), store.isRemote ? 6 : pipelineDepth())) {
    const { position } = parts[0]!;
    const end = Math.min(to, parts.at(-1)!.position + parts.at(-1)!.length);
    const piece = Buffer.copyBytesFrom(new Uint8Array(slab).subarray(Math.max(0, from - position), end - position));
    giveSlab(slab);
    yield piece;
  }
}

/** The content of the small files among the entries. They are fetched together, since many of them share a frame. */
export async function readSmall(store: Store, entries: readonly Entry[]): Promise<Map<Entry, Buffer>> {
  const contents = new Map<Entry, Buffer>();
  const small = entries.filter((entry) => !isChunked(entry));
  for await (const { slab, parts } of readBatches([store], small)) {
    for (const { entry, start, length } of parts)
      contents.set(entry, Buffer.copyBytesFrom(new Uint8Array(slab), start, length));
    giveSlab(slab);
  }
  return contents;
}

export function storedContent(store: Store, entry: Entry, path = toText(entry.path)): Content {
  const read = async (offset: number, length: number) => {
    const pieces: Buffer[] = [];
    for await (const piece of readRange(store, entry, offset, offset + length)) pieces.push(piece);
    return pieces.length === 1 ? pieces[0]! : Buffer.concat(pieces);
  };
  return { path, size: entry.size, read };
}

export function partsOf(entry: Entry, chunks: Chunk[]): Part[] {
  let end = 0;
  return chunks.map(({ hash, length }) => {
    end += length;
    return { entry, start: 0, length, hash, position: end - length };
  });
}

function* splitIntoSlabs(parts: Part[]): Generator<Part[]> {
  for (let next = 0; next < parts.length; ) {
    const first = next;
    const limit = parts[first]!.position + SLAB_CONTENT;
    while (next < parts.length && parts[next]!.position + parts[next]!.length <= limit) next++;
    yield parts.slice(first, next);
  }
}

async function fill(stores: Store[], parts: Part[], isNeeded = (_: Part) => true): Promise<Batch> {
  const slab = takeSlab();
  let end = 0;
  for (const part of parts) {
    part.start = end;
    end += part.length;
  }
  const wants = parts
    .filter((part) => part.length > 0 && isNeeded(part))
    .map(({ hash, length, start }) => ({
      hash,
      length,
      offset: 0,
      destination: { to: 'slab' as const, slab, position: start },
    }));
  const [failed] = await extract(stores, wants);
  if (failed) failAsLost(stores, parts.find((part) => part.hash === failed.hash)!.entry);
  return { slab, parts };
}

function failAsLost(stores: Store[], entry: Entry): never {
  const message = `The content of ${toText(entry.path)} is damaged or missing in ${stores[0]!.address}.`;
  throw new VioError('damaged', message, { hint: VERIFY_HINT });
}
