import type { Range } from '../../../backends/backend';
import { copyBytes } from '../../base/bytes';
import { mapConcurrently } from '../../base/concurrency';
import { isKind } from '../../base/errors';
import { type Delivery, flattenDeliveries, type Outcome, unflattenOutcomes } from '../../threads/deliveries';
import { pipelineDepth, runTask } from '../../threads/pool';
import { giveSlab, type Slab, takeSlab } from '../../threads/slabs';
import type { StoredFrame } from '../../threads/unpack-task';
import type { Tarball } from '../catalog/catalog';
import type { FrameRange } from '../catalog/tarball-index';
import { dataKey, isStackName } from '../keys';
import type { Store } from '../store';
import { planSpans, type Span } from './spans';

/** By tarball and by the number of the frame. */
export type FrameRequests<T extends Delivery> = Map<Tarball, Map<number, T[]>>;

export interface FrameResult<T> {
  tarball: Tarball;
  frame: number;
  deliveries: T[];
  /** One for each delivery, unless the frame could not be had. */
  outcomes: Outcome[] | 'missing' | 'damaged';
}

const REMOTE_REQUESTS = 8;

/** Fetches each frame once, neighbours in one request, and has the threads check and deliver what it holds. */
export async function readFrames<T extends Delivery>(
  store: Store,
  requests: FrameRequests<T>,
  report: (result: FrameResult<T>) => void,
): Promise<void> {
  const width = Math.max(pipelineDepth() + 1, store.isRemote ? REMOTE_REQUESTS : 0);
  await mapConcurrently(planSpans(requests, store.isRemote), width, async (span) => {
    store.context.signal?.throwIfAborted();
    const { tarball, frames } = span;
    const wanted = frames.map(({ frame }) => requests.get(tarball)!.get(frame)!);
    const stored = frames.map(({ frame, start }, position) => ({
      ...tarball.frames[frame]!,
      start,
      deliveries: flattenDeliveries(wanted[position]!),
    }));
    const slab = takeSlab();
    const outcomes = await (isStackName(tarball.name) ? readFromStack : readFromTarball)(store, span, stored, slab);
    giveSlab(slab);
    frames.forEach(({ frame }, position) => {
      const flat = outcomes?.[position];
      const outcome = flat ? unflattenOutcomes(flat) : outcomes ? 'damaged' : 'missing';
      report({ tarball, frame, deliveries: wanted[position]!, outcomes: outcome });
    });
  });
}

/** Undefined if the tarball is gone. */
async function readFromTarball(store: Store, { tarball, ranges }: Span, frames: StoredFrame[], slab: Slab) {
  if (!(await fetchRanges(store, tarball, ranges, slab))) return undefined;
  return runTask('unpackFrames', { slab, frames });
}

/** Also fetches the frames that the wanted ones are differences from. */
async function readFromStack(store: Store, span: Span, frames: (StoredFrame & { base?: FrameRange })[], slab: Slab) {
  const { tarball, base: covered = { first: 0, end: 0 } } = span;
  const baseFrames = tarball.frames.slice(covered.first, covered.end);
  const baseOffset = baseFrames[0]?.offset ?? 0;
  const baseLength = baseFrames.reduce((sum, { length }) => sum + length, 0);
  // A slab of their own, because a slab keeps as much memory as it has ever held.
  const baseSlab = takeSlab();
  const found = await Promise.all([
    fetchRanges(store, tarball, span.ranges, slab),
    baseLength === 0 || fetchRanges(store, tarball, [{ offset: baseOffset, length: baseLength }], baseSlab),
  ]);
  if (found.includes(false)) return undefined;

  const decodedSize = (first: number, end: number) =>
    tarball.frames.slice(first, end).reduce((sum, { size }) => sum + size, 0);
  const outcomes = await runTask('decodeChunks', {
    slab,
    baseSlab,
    bases: baseFrames.map((frame) => ({ ...frame, start: frame.offset - baseOffset })),
    frames: frames.map((frame) => {
      const { first, end } = frame.base ?? { first: 0, end: 0 };
      return { ...frame, base: { start: decodedSize(covered.first, first), length: decodedSize(first, end) } };
    }),
  });
  giveSlab(baseSlab);
  return outcomes;
}

/** Puts the ranges end to end into the slab. False if the object is gone. */
async function fetchRanges({ backend }: Store, { name }: Tarball, ranges: Range[], slab: Slab): Promise<boolean> {
  try {
    let start = 0;
    for (const range of ranges) {
      const room = Buffer.from(slab, start, range.length);
      const bytes = await backend.get(dataKey(name), range, room);
      if (bytes.buffer !== room.buffer) copyBytes(bytes, room);
      // Where the object is cut short, the slab's old bytes must not pass for its own.
      room.fill(0, bytes.length);
      start += range.length;
    }
    return true;
  } catch (error) {
    if (isKind(error, 'missing', 'damaged')) return false;
    throw error;
  }
}

/** The list of deliveries for that frame, for the caller to add to. */
export function request<T extends Delivery>(requests: FrameRequests<T>, tarball: Tarball, frame: number): T[] {
  if (!requests.has(tarball)) requests.set(tarball, new Map());
  const frames = requests.get(tarball)!;
  if (!frames.has(frame)) frames.set(frame, []);
  return frames.get(frame)!;
}
