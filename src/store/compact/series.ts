// Finds out which checkpoints continue each other. It goes by their numbers and not by their paths, because users name
// them in every way, and because the same path may hold an unrelated model in the next run.
import { inOrder } from '../../base/concurrency';
import type { Content } from '../../base/content';
import { isKind } from '../../base/errors';
import { KiB } from '../../base/limits';
import { bestEncoding, differenceRatio } from '../../codec/entropy';
import { totalSize } from '../../snapshot/entry';
import { expectWork } from '../../threads/pool';
import { storedContent } from '../read/files';
import type { Store } from '../store';
import type { Checkpoint } from './checkpoints';
import { findTensors, type TensorPlace } from './tensors';

/** By the name of a tensor, some bytes from inside it. */
type Samples = Map<string, Buffer>;

interface Series {
  checkpoints: Checkpoint[];
  /** Of the last of them. */
  samples: Samples;
}

const SAMPLED_TENSORS = 4;
const SAMPLED_AT_ONCE = 3;
const SAMPLE_BYTES = 2 * KiB;
/** Differences must save this share of the samples. Unrelated numbers come out at about zero. */
const LEAST_SAVING = 0.02;
/** Bounds the time and memory for a data set of many unrelated arrays. */
const MOST_OPEN_SERIES = 200;

/** Each checkpoint joins the series whose last one it is nearest to. Files without tensors are left out. */
export async function findSeries(store: Store, checkpoints: Checkpoint[]): Promise<Checkpoint[][]> {
  const all: Checkpoint[][] = [];
  /** The most recently extended first. */
  let open: Series[] = [];
  function* start() {
    for (const checkpoint of checkpoints) {
      const sampling = sampleOrSkip(storedContent(store, checkpoint.entry));
      yield { result: sampling.then((samples) => ({ checkpoint, samples })) };
    }
  }
  expectWork(totalSize(checkpoints.map(({ entry }) => entry)), 0);
  for await (const { checkpoint, samples } of inOrder(start(), SAMPLED_AT_ONCE - 1)) {
    if (samples.size === 0) continue;
    const nearest = nearestTo(samples, open);
    const series = nearest?.checkpoints ?? [];
    if (!nearest) all.push(series);
    series.push(checkpoint);
    open = [{ checkpoints: series, samples }, ...open.filter((other) => other !== nearest)].slice(0, MOST_OPEN_SERIES);
  }
  return all;
}

/** Takes its samples from the largest tensors, since they decide the size. A damaged file gives none. */
async function sampleOrSkip(content: Content): Promise<Samples> {
  try {
    const largest = (await findTensors(content)).sort((a, b) => b.bytes - a.bytes).slice(0, SAMPLED_TENSORS);
    const samples = await Promise.all(largest.map((tensor) => sampleOf(content, tensor)));
    return new Map(largest.map(({ name }, position) => [name, samples[position]!]));
  } catch (error) {
    if (isKind(error, 'damaged')) return new Map();
    throw error;
  }
}

/** From a power of two near the middle, which stays the same place if the tensor grows by a few rows. */
function sampleOf(content: Content, { offset, bytes }: TensorPlace): Promise<Buffer> {
  const start = 2 ** Math.floor(Math.log2(bytes / 2));
  return content.read(offset + start, Math.min(SAMPLE_BYTES, start));
}

function nearestTo(samples: Samples, candidates: Series[]): Series | undefined {
  const own = [...samples].map(([name, sample]) => ({ name, sample, ...bestEncoding(sample) }));
  let nearest: Series | undefined;
  let bestSaving = LEAST_SAVING;
  for (const series of candidates) {
    let saving = 0;
    for (const { name, sample, width, ratio } of own) {
      const base = series.samples.get(name);
      if (base?.length === sample.length)
        saving += Math.max(0, ratio - differenceRatio(sample, base, width)) / own.length;
    }
    if (saving <= bestSaving) continue;
    nearest = series;
    bestSaving = saving;
  }
  return nearest;
}
