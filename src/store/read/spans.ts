import { KiB, MiB } from '../../base/limits';
import { SLAB_CONTENT } from '../../threads/slabs';
import type { Tarball } from '../catalog/catalog';
import { spanning, weightOf } from '../catalog/stack-index';
import type { FrameRange } from '../catalog/tarball-index';
import { isStackName } from '../keys';

/** Frames that lie close together, and are fetched by one request and unpacked by one task. */
export interface Span {
  tarball: Tarball;
  frames: number[];
  offset: number;
  length: number;
  /** Of its frames when they are decompressed. */
  size: number;
  deliveries: number;
  /** In a stack, the frames that cover the bases of all these. */
  base?: FrameRange;
}

/** Fetching this much that nobody asked for is cheaper than another request. */
const LARGEST_GAP = 256 * KiB;
/** A span of a stack takes two slabs, one for its bases, so each is kept smaller. One frame's base may be larger. */
const STACK_BYTES_A_SPAN = 2.25 * MiB;
/** Keeps the threads evenly busy when frames hold many small files. */
const DELIVERIES_A_SPAN = 500;
/** All that a task decompresses stays in memory until the task ends. */
const DECOMPRESSED_A_SPAN = 1.5 * MiB;

/** `requests` has the deliveries by tarball and by the number of the frame. */
export function planSpans(requests: Map<Tarball, Map<number, unknown[]>>, isRemote: boolean): Span[] {
  const spans: Span[] = [];
  for (const [tarball, frames] of requests) {
    let span: Span | undefined;
    for (const frame of [...frames.keys()].sort((a, b) => a - b)) {
      const { offset, length, size, base } = tarball.frames[frame]!;
      if (!span || isFull(span, isRemote) || !canTake(span, frame)) {
        span = { tarball, frames: [], offset, length: 0, size: 0, deliveries: 0 };
        spans.push(span);
      }
      span.frames.push(frame);
      span.length = offset + length - span.offset;
      span.size += size;
      span.deliveries += frames.get(frame)!.length;
      span.base = spanning(span.base, base);
    }
  }
  return spans;
}

/** A remote store gets longer spans, to save requests. So do differences, whose bases are decoded once for each span. */
function isFull({ deliveries, size, base }: Span, isRemote: boolean): boolean {
  if (isRemote) return deliveries > 4 * DELIVERIES_A_SPAN;
  return deliveries > DELIVERIES_A_SPAN || (!base && size > DECOMPRESSED_A_SPAN);
}

function canTake(span: Span, frame: number): boolean {
  const { frames, name } = span.tarball;
  const limit = isStackName(name) ? STACK_BYTES_A_SPAN : SLAB_CONTENT;
  const { offset, length, base } = frames[frame]!;
  const gap = offset - (span.offset + span.length);
  if (gap > LARGEST_GAP || offset + length - span.offset > limit) return false;
  const bases = base && spanning(span.base, base);
  return !bases || weightOf(frames.slice(bases.first, bases.end)) <= limit;
}
