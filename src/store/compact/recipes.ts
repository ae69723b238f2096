// Decides for each chunk of a stack which of its bytes are numbers, and where the base checkpoint has the same ones.
import type { Hash } from '../../base/hash';
import { KiB, LIMITS } from '../../base/limits';
import type { Stretch } from '../../codec/segments';
import { spanning } from '../catalog/stack-index';
import type { FrameRange } from '../catalog/tarball-index';
import { SMALLEST_TENSOR, type TensorPlace } from './tensors';

export interface PlacedChunk {
  hash: Hash;
  /** In its file. */
  position: number;
  length: number;
}

export interface Recipe extends PlacedChunk {
  /** Their `baseStart` counts from the start of `base`. */
  stretches: Stretch[];
  base?: FrameRange;
}

/** A stretch, with the frames of the base checkpoint that have its numbers, and where those start among all its frames. */
interface Candidate {
  stretch: Stretch;
  match?: { frames: FrameRange; start: number };
}

/** The widest number. Stretches start and end at multiples of this within their tensor, so that any width fits. */
const ALIGNMENT = 8;
const SHORT_STRETCH = 4 * KiB;
/** Leaves room for frames that are a few bytes longer than their chunks. */
const MOST_BASE_BYTES = LIMITS.baseBytes - 64 * KiB;

/** The checkpoint that the others in a stack are differences from. Its chunks are the stack's first frames. */
export class Base {
  private readonly tensors: Map<string, TensorPlace>;
  /** Where each chunk starts when they are put end to end, and last where they end. */
  private readonly starts = [0];

  /** `chunks` are in file order. They may leave gaps, where the file's content is stored elsewhere. */
  constructor(
    readonly chunks: PlacedChunk[],
    tensors: TensorPlace[],
  ) {
    this.tensors = new Map(tensors.map((tensor) => [tensor.name, tensor]));
    for (const { length } of chunks) this.starts.push(this.starts.at(-1)! + length);
  }

  bytesIn({ first, end }: FrameRange): number {
    return this.starts[end]! - this.starts[first]!;
  }

  /** Finds `length` bytes at `offset` within the tensor of that name, if these chunks have all of them. */
  match(name: string, offset: number, length: number): Candidate['match'] {
    const tensor = this.tensors.get(name);
    if (!tensor || offset + length > tensor.bytes) return undefined;
    const from = tensor.offset + offset;
    const endsAfter = (position: number) => (chunk: PlacedChunk) => chunk.position + chunk.length > position;
    const first = firstWhere(this.chunks, endsAfter(from));
    const last = firstWhere(this.chunks, endsAfter(from + length - 1));
    const [firstChunk, lastChunk] = [this.chunks[first], this.chunks[last]];
    if (!firstChunk || !lastChunk || firstChunk.position > from) return undefined;
    const hasGap = lastChunk.position - firstChunk.position !== this.bytesIn({ first, end: last });
    if (hasGap) return undefined;
    return { frames: { first, end: last + 1 }, start: this.starts[first]! + from - firstChunk.position };
  }
}

/** `tensors` are those of the chunk's file, in file order. */
export function recipeFor(chunk: PlacedChunk, tensors: TensorPlace[], base?: Base): Recipe {
  const candidates = findStretches(chunk, tensors, base);
  const frames = base && chooseBaseFrames(candidates, base);
  const stretches = candidates.map(({ stretch, match }) => {
    if (!frames || !match || match.frames.first < frames.first || match.frames.end > frames.end) return stretch;
    return { ...stretch, baseStart: match.start - base.bytesIn({ first: 0, end: frames.first }) };
  });
  return { ...chunk, stretches: withShortOnesJoined(stretches), base: frames };
}

/** A model has many short tensors, such as biases. On its own, each costs more in time and headers than it saves. */
function withShortOnesJoined(stretches: Stretch[]): Stretch[] {
  const joined: Stretch[] = [];
  for (const next of stretches) {
    const last = joined.at(-1);
    if (last && Math.min(last.length, next.length) <= SHORT_STRETCH && canJoin(last, next)) {
      joined[joined.length - 1] = { ...last, length: next.start + next.length - last.start };
    } else joined.push(next);
  }
  return joined;
}

/** What lies between them, such as a zip header, becomes part of the numbers. So it must be as long in the base. */
function canJoin(first: Stretch, second: Stretch): boolean {
  const distance = second.start - first.start;
  if (distance % ALIGNMENT !== 0 || distance - first.length > SMALLEST_TENSOR) return false;
  if (first.baseStart === undefined) return second.baseStart === undefined;
  return second.baseStart === first.baseStart + distance;
}

function findStretches(chunk: PlacedChunk, tensors: TensorPlace[], base: Base | undefined): Candidate[] {
  const chunkEnd = chunk.position + chunk.length;
  const candidates: Candidate[] = [];
  const first = firstWhere(tensors, ({ offset, bytes }) => offset + bytes > chunk.position);
  for (let at = first; at < tensors.length && tensors[at]!.offset < chunkEnd; at++) {
    const { name, offset, bytes } = tensors[at]!;
    const from = ALIGNMENT * Math.ceil(Math.max(0, chunk.position - offset) / ALIGNMENT);
    const to = ALIGNMENT * Math.floor(Math.min(bytes, chunkEnd - offset) / ALIGNMENT);
    if (to - from < SMALLEST_TENSOR) continue;
    const stretch = { start: offset + from - chunk.position, length: to - from };
    candidates.push({ stretch, match: base?.match(name, from, to - from) });
  }
  return candidates;
}

/** A chunk has one range of frames for its base. If its tensors lie far apart in there, the longest get theirs. */
function chooseBaseFrames(candidates: Candidate[], base: Base): FrameRange | undefined {
  let chosen: FrameRange | undefined;
  for (const { match } of candidates.toSorted((a, b) => b.stretch.length - a.stretch.length)) {
    const wider = spanning(chosen, match?.frames);
    if (wider && wider.end - wider.first <= LIMITS.baseFrames && base.bytesIn(wider) <= MOST_BASE_BYTES) chosen = wider;
  }
  return chosen;
}

/** Binary search, in a list in which the items that pass the test come last. The length if none does. */
function firstWhere<T>(items: T[], test: (item: T) => boolean): number {
  let low = 0;
  let high = items.length;
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (test(items[middle]!)) high = middle;
    else low = middle + 1;
  }
  return low;
}
