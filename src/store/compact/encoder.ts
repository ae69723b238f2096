import { inOrder, later, type Started } from '../../base/concurrency';
import { VioError } from '../../base/errors';
import { LIMITS, MiB } from '../../base/limits';
import { runTask } from '../../threads/pool';
import { giveSlab, type Slab, takeSlab } from '../../threads/slabs';
import type { Catalog } from '../catalog/catalog';
import { storedSize } from '../catalog/places';
import { type StackRow, spanning } from '../catalog/stack-index';
import type { FrameRange } from '../catalog/tarball-index';
import { extract } from '../read/extract';
import type { Store } from '../store';
import { SECTION_BYTES } from './layout';
import type { Base, PlacedChunk, Recipe } from './recipes';

/** Frames in the order of their recipes. `bytes` is valid until the next ones are asked for. */
export interface EncodedFrames {
  rows: StackRow[];
  bytes: Buffer;
}

/** The part of the base that a section's chunks are differences from, decoded. */
interface Window {
  frames: FrameRange;
  memory: Slab;
}

interface Finished {
  rows: StackRow[];
  slab: Slab;
  /** Set for a section's last task, after which its window is free. */
  window?: Window;
}

const CHUNK_BYTES_A_TASK = 2 * MiB;
/** Each waits for a read first, so even two cores need this many. Each holds several MiB, so more cores get no more. */
const TASKS_UNDER_WAY = 8;

/** Kept apart from the slabs, which would all grow to this size if they took turns at it. */
const spareWindows: Slab[] = [];

/** Encodes the chunks of each section in order, reading them and their bases from `source`. */
export async function* encodeSections(source: Store, base: Base, sections: Recipe[][]): AsyncGenerator<EncodedFrames> {
  const catalog = await source.catalog();
  function* start(): Generator<Started<Finished>> {
    for (const section of sections) {
      const window = later(readWindow(source, base, section));
      const groups = groupForTasks(catalog, section);
      for (const group of groups) {
        const result = encodeGroup(source, base, group, window);
        yield {
          result: group === groups.at(-1) ? result.then(async (done) => ({ ...done, window: await window })) : result,
        };
      }
    }
  }
  for await (const { rows, slab, window } of inOrder(start(), TASKS_UNDER_WAY)) {
    if (window) spareWindows.push(window.memory);
    const length = rows.reduce((sum, row) => sum + row.length, 0);
    yield { rows, bytes: Buffer.from(slab, 0, length) };
    giveSlab(slab);
  }
}

/** What these chunks take up in the store today. */
export async function storedBytes(source: Store, chunks: PlacedChunk[]): Promise<number[]> {
  const catalog = await source.catalog();
  const places = chunks.map(({ hash }) => catalog.find(hash, 'chunk'));
  return places.map((place) => (place ? storedSize(place) : 0));
}

/** Chunks that lie in one frame today stay together, so that it is decompressed only once. */
function groupForTasks<T extends PlacedChunk>(catalog: Catalog, chunks: T[]): T[][] {
  const groups: T[][] = [];
  let bytes = Number.POSITIVE_INFINITY;
  let lastFrame: unknown;
  for (const chunk of chunks) {
    const place = catalog.find(chunk.hash, 'chunk');
    const frame = place?.tarball.frames[place.tarball.rows.frame(place.row)];
    const isFrameStart = !frame || frame !== lastFrame;
    if (isFrameStart && bytes + (frame?.size ?? chunk.length) > CHUNK_BYTES_A_TASK) {
      groups.push([]);
      bytes = 0;
    }
    groups.at(-1)!.push(chunk);
    bytes += chunk.length;
    lastFrame = frame;
  }
  return groups;
}

async function readWindow(source: Store, base: Base, section: Recipe[]): Promise<Window> {
  const frames = section.map((recipe) => recipe.base).reduce(spanning, undefined) ?? { first: 0, end: 0 };
  const memory = spareWindows.pop() ?? new SharedArrayBuffer(SECTION_BYTES + LIMITS.baseBytes);
  // A little at a time, since each read under way takes a slab.
  let end = 0;
  for (const group of groupForTasks(await source.catalog(), base.chunks.slice(frames.first, frames.end))) {
    const starts = await readInto(source, memory, group, end);
    end = starts.at(-1)! + group.at(-1)!.length;
  }
  return { frames, memory };
}

async function encodeGroup(source: Store, base: Base, recipes: Recipe[], window: Promise<Window>): Promise<Finished> {
  const from = takeSlab();
  const starts = await readInto(source, from, recipes);
  const storedLengths = await storedBytes(source, recipes);
  const { frames, memory } = await window;
  const chunks = recipes.map(
    ({ position, length, stretches, base: own = { first: frames.first, end: frames.first } }, at) => ({
      start: starts[at]!,
      length,
      stretches,
      base: { start: base.bytesIn({ first: frames.first, end: own.first }), length: base.bytesIn(own) },
      // A file's first chunk may share its frame with other files, so what it takes up is not known.
      storedLength: position === 0 ? 0 : storedLengths[at]!,
    }),
  );
  const slab = takeSlab();
  const encoded = await runTask('encodeChunks', { from, bases: memory, to: slab, chunks });
  giveSlab(from);
  const rows = recipes.map((recipe, at): StackRow => {
    const { length, crc, usesBase } = encoded[at]!;
    return { hash: recipe.hash, length, size: recipe.length, crc, base: usesBase ? recipe.base : undefined };
  });
  return { rows, slab };
}

/** Puts the chunks end to end, and returns where each starts. Their hashes are checked when the stack is read back. */
async function readInto(source: Store, slab: Slab, chunks: PlacedChunk[], start = 0): Promise<number[]> {
  let end = start;
  const wants = chunks.map(({ hash, length }) => {
    const destination = { to: 'slab', slab, position: end, isCheckedLater: true } as const;
    end += length;
    return { hash, length, offset: 0, destination };
  });
  const unmet = await extract([source], wants);
  if (unmet.length > 0) throw new VioError('damaged', 'A chunk is damaged or missing.');
  return wants.map(({ destination }) => destination.position);
}
