// Guesses from a sample how numbers are best stored. The width is guessed too, rather than taken from the file, because
// a PyTorch checkpoint has it only in its pickle. A wrong guess costs space and nothing else.
import { KiB } from '../base/limits';
import { subtract } from './differences';
import { WIDTHS, type Width } from './planes';

export interface Encoding {
  width: Width;
  isDifference: boolean;
  /** The expected size, as a share of the plain bytes. */
  ratio: number;
}

const SAMPLE_RUNS = 8;
const RUN_BYTES = KiB / 2;
const SAMPLE_BYTES = SAMPLE_RUNS * RUN_BYTES;
/** A wider or more elaborate encoding must be this much better, so that chance in the sample does not decide. */
const MARGIN = 0.99;

let scratch: { counts: Int32Array; countTimesLog: Float64Array } | undefined;

/** The length of `numbers`, and of `base` if there is one, must be a multiple of 8. */
export function bestEncoding(numbers: Uint8Array, base?: Uint8Array): Encoding {
  const sample = sampleOf(numbers);
  const baseSample = base && sampleOf(base);
  let best: Encoding = { width: 1, isDifference: false, ratio: Number.POSITIVE_INFINITY };
  const consider = (width: Width, isDifference: boolean, ratio: number) => {
    if (ratio < MARGIN * best.ratio) best = { width, isDifference, ratio };
  };
  const ratios = entropyRatios(sample, 8);
  for (const width of WIDTHS) consider(width, false, ratios[width]!);
  if (!baseSample) return best;
  // Planes show the width, unless all bytes of the numbers are equally noisy.
  for (const width of best.width > 1 ? [best.width] : WIDTHS) {
    consider(width, true, differenceRatio(sample, baseSample, width));
  }
  return best;
}

/** The expected size of a short sample as differences of that width, as a share of its plain bytes. */
export function differenceRatio(sample: Uint8Array, baseSample: Uint8Array, width: Width): number {
  return entropyRatios(subtract(sample, baseSample, width), width)[width]!;
}

/** Evenly spread runs, each of which starts at a whole number of any width. */
function sampleOf(bytes: Uint8Array): Uint8Array {
  if (bytes.length <= SAMPLE_BYTES) return bytes;
  const stride = 8 * Math.floor(bytes.length / SAMPLE_RUNS / 8);
  const runs = Array.from({ length: SAMPLE_RUNS }, (_, run) => bytes.subarray(run * stride, run * stride + RUN_BYTES));
  return Buffer.concat(runs);
}

/**
 * For `widest` and each narrower width: the Shannon entropy of each plane's bytes, added up, as a share of the sample's
 * size. The bytes are counted once, since a plane of half the width has those of two planes.
 */
function entropyRatios(sample: Uint8Array, widest: Width): Partial<Record<Width, number>> {
  const { counts, countTimesLog } = workspace();
  counts.fill(0, 0, 256 * widest);
  for (let at = 0; at < sample.length; at++) counts[256 * (at & (widest - 1)) + sample[at]!]!++;
  const ratios: Partial<Record<Width, number>> = {};
  for (let width: number = widest; width >= 1; width >>= 1) {
    let bits = width * countTimesLog[sample.length / width]!;
    for (let at = 0; at < 256 * width; at++) {
      // A small sample looks more orderly than the whole. One bit for each distinct byte about makes up for that.
      bits += Math.min(1, counts[at]!) - countTimesLog[counts[at]!]!;
    }
    ratios[width as Width] = bits / (8 * sample.length);
    for (let at = 0; at < 256 * (width >> 1); at++) counts[at]! += counts[at + 128 * width]!;
  }
  return ratios;
}

function workspace() {
  scratch ??= {
    counts: new Int32Array(8 * 256),
    countTimesLog: Float64Array.from({ length: SAMPLE_BYTES + 1 }, (_, count) => count * Math.log2(count || 1)),
  };
  return scratch;
}
