import type { Range } from '../../../backends/backend';
import { KiB, MiB } from '../../base/limits';
import { SLAB_CONTENT } from '../../threads/slabs';
import type { Tarball } from '../catalog/catalog';
import { spanning, weightOf } from '../catalog/stack-index';
import type { FrameRange } from '../catalog/tarball-index';
import { isStackName } from '../keys';

/** Frames that are fetched into one slab, and unpacked by one task. */
export interface Span {
  tarball: Tarball;
  /** The number of each frame, and where it starts in the slab. */
  frames: { frame: number; start: number }[];
  /** What is fetched, each by one request, and put end to end. Only a span of differences has more than one. */
  ranges: Range[];
  /** Of all ranges. */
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
    // Where requests are cheap, the differences from one base go together, so that it is decoded once for all of them.
    const groupOf = (frame: number) => (isRemote ? -1 : (tarball.frames[frame]!.base?.first ?? -1));
    let span: Span | undefined;
    for (const frame of [...frames.keys()].sort((a, b) => groupOf(a) - groupOf(b) || a - b)) {
      if (!span || isFull(span, isRemote) || !canTake(span, frame, groupOf(frame) >= 0)) {
        span = { tarball, frames: [], ranges: [], length: 0, size: 0, deliveries: 0 };
        spans.push(span);
      }
      addFrame(span, frame, frames.get(frame)!.length);
    }
  }
  return spans;
}

function addFrame(span: Span, frame: number, deliveries: number): void {
  const { offset, length, size, base } = span.tarball.frames[frame]!;
  const gap = gapBefore(span, offset);
  if (gap === undefined) span.ranges.push({ offset, length });
  else span.ranges.at(-1)!.length += gap + length;
  const start = span.length + (gap ?? 0);
  span.frames.push({ frame, start });
  span.length = start + length;
  span.size += size;
  span.deliveries += deliveries;
  span.base = spanning(span.base, base);
}

/** How far `offset` lies after the span's last range. Undefined unless that range is worth extending up to there. */
function gapBefore({ ranges }: Span, offset: number): number | undefined {
  const last = ranges.at(-1);
  const gap = last ? offset - (last.offset + last.length) : -1;
  return gap >= 0 && gap <= LARGEST_GAP ? gap : undefined;
}

/** A remote store gets longer spans, to save requests. So do differences, whose bases are decoded once for each span. */
function isFull({ deliveries, size, base }: Span, isRemote: boolean): boolean {
  if (isRemote) return deliveries > 4 * DELIVERIES_A_SPAN;
  return deliveries > DELIVERIES_A_SPAN || (!base && size > DECOMPRESSED_A_SPAN);
}

function canTake(span: Span, frame: number, mayAddRange: boolean): boolean {
  const { frames, name } = span.tarball;
  const limit = isStackName(name) ? STACK_BYTES_A_SPAN : SLAB_CONTENT;
  const { offset, length, base } = frames[frame]!;
  const gap = gapBefore(span, offset);
  if (gap === undefined && !mayAddRange) return false;
  if (span.length + (gap ?? 0) + length > limit) return false;
  const bases = base && spanning(span.base, base);
  return !bases || weightOf(frames.slice(bases.first, bases.end)) <= limit;
}
