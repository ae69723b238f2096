import { copyBytes } from '../../base/bytes';
import { mapConcurrently } from '../../base/concurrency';
import { isKind } from '../../base/errors';
import { KiB } from '../../base/limits';
import { type Delivery, flattenDeliveries, type Outcome, unflattenOutcomes } from '../../threads/deliveries';
import { pipelineDepth, runTask } from '../../threads/pool';
import { giveSlab, SLAB_CONTENT, takeSlab } from '../../threads/slabs';
import type { Tarball } from '../catalog/catalog';
import { TARBALL } from '../keys';
import type { Store } from '../store';

/** By tarball and by the number of the frame. */
export type FrameRequests<T extends Delivery> = Map<Tarball, Map<number, T[]>>;

export interface FrameResult<T> {
  tarball: Tarball;
  frame: number;
  deliveries: T[];
  /** One for each delivery, unless the frame could not be had. */
  outcomes: Outcome[] | 'missing' | 'damaged';
}

interface Span {
  tarball: Tarball;
  frames: number[];
  offset: number;
  length: number;
  deliveries: number;
}

/** Fetching this much that nobody asked for is cheaper than another request. */
const LARGEST_GAP = 256 * KiB;
/** Keeps the threads evenly busy when frames hold many small files. */
const DELIVERIES_A_SPAN = 500;
const REMOTE_REQUESTS = 8;

/** Fetches each frame once, neighbours in one request, and has the threads check and deliver what it holds. */
export async function readFrames<T extends Delivery>(
  store: Store,
  requests: FrameRequests<T>,
  report: (result: FrameResult<T>) => void,
): Promise<void> {
  const width = Math.max(pipelineDepth() + 1, store.isRemote ? REMOTE_REQUESTS : 0);
  await mapConcurrently(planSpans(requests, store.isRemote), width, async ({ tarball, frames, offset, length }) => {
    store.context.signal?.throwIfAborted();
    const slab = takeSlab();
    const room = Buffer.from(slab, 0, length);
    const bytes = await store.backend.get(tarball.name + TARBALL, { offset, length }, room).catch((error) => {
      if (!isKind(error, 'missing', 'damaged')) throw error;
    });
    if (bytes && bytes.buffer !== slab) copyBytes(bytes, room);
    // Where the tarball is cut short, the slab's old bytes must not pass for its own.
    room.fill(0, bytes?.length ?? length);
    const wanted = frames.map((frame) => requests.get(tarball)!.get(frame)!);
    const stored = frames.map((frame, position) => ({
      ...tarball.frames[frame]!,
      start: tarball.frames[frame]!.offset - offset,
      deliveries: flattenDeliveries(wanted[position]!),
    }));
    const outcomes = bytes && (await runTask('unpackFrames', { slab, frames: stored }));
    giveSlab(slab);
    frames.forEach((frame, position) => {
      const flat = outcomes?.[position];
      const outcome = flat ? unflattenOutcomes(flat) : outcomes ? 'damaged' : 'missing';
      report({ tarball, frame, deliveries: wanted[position]!, outcomes: outcome });
    });
  });
}

function planSpans<T extends Delivery>(requests: FrameRequests<T>, isRemote: boolean): Span[] {
  const mostDeliveries = DELIVERIES_A_SPAN * (isRemote ? 4 : 1);
  const spans: Span[] = [];
  for (const [tarball, frames] of requests) {
    let span: Span | undefined;
    for (const frame of [...frames.keys()].sort((a, b) => a - b)) {
      const { offset, length } = tarball.frames[frame]!;
      if (
        !span ||
        offset - span.offset - span.length > LARGEST_GAP ||
        offset + length - span.offset > SLAB_CONTENT ||
        span.deliveries > mostDeliveries
      ) {
        span = { tarball, frames: [], offset, length: 0, deliveries: 0 };
        spans.push(span);
      }
      span.frames.push(frame);
      span.length = offset + length - span.offset;
      span.deliveries += frames.get(frame)!.length;
    }
  }
  return spans;
}

export function request<T extends Delivery>(requests: FrameRequests<T>, tarball: Tarball, frame: number): T[] {
  if (!requests.has(tarball)) requests.set(tarball, new Map());
  const frames = requests.get(tarball)!;
  if (!frames.has(frame)) frames.set(frame, []);
  return frames.get(frame)!;
}
