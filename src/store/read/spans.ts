import { KiB, LIMITS } from '../../base/limits';
import { SLAB_CONTENT } from '../../threads/slabs';
import type { Tarball } from '../catalog/catalog';
import { spanning, weightOf } from '../catalog/stack-index';
import type { FrameRange } from '../catalog/tarball-index';

/** Frames that lie close together, and are fetched by one request and unpacked by one task. */
export interface Span {
  tarball: Tarball;
  frames: number[];
  offset: number;
  length: number;
  deliveries: number;
  /** In a stack, the frames that cover the bases of all these. */
  base?: FrameRange;
}

/** Fetching this much that nobody asked for is cheaper than another request. */
const LARGEST_GAP = 256 * KiB;
/** Keeps the threads evenly busy when frames hold many small files. */
const DELIVERIES_A_SPAN = 500;

/** `requests` has the deliveries by tarball and by the number of the frame. */
export function planSpans(requests: Map<Tarball, Map<number, unknown[]>>, isRemote: boolean): Span[] {
  const mostDeliveries = DELIVERIES_A_SPAN * (isRemote ? 4 : 1);
  const spans: Span[] = [];
  for (const [tarball, frames] of requests) {
    let span: Span | undefined;
    for (const frame of [...frames.keys()].sort((a, b) => a - b)) {
      const { offset, length, base } = tarball.frames[frame]!;
      if (!span || span.deliveries > mostDeliveries || !canTake(span, frame)) {
        span = { tarball, frames: [], offset, length: 0, deliveries: 0 };
        spans.push(span);
      }
      span.frames.push(frame);
      span.length = offset + length - span.offset;
      span.deliveries += frames.get(frame)!.length;
      span.base = spanning(span.base, base);
    }
  }
  return spans;
}

function canTake(span: Span, frame: number): boolean {
  const { frames } = span.tarball;
  const { offset, length, base } = frames[frame]!;
  const gap = offset - (span.offset + span.length);
  if (gap > LARGEST_GAP || offset + length - span.offset > SLAB_CONTENT) return false;
  const bases = base && spanning(span.base, base);
  return !bases || weightOf(frames.slice(bases.first, bases.end)) <= LIMITS.baseBytes;
}
