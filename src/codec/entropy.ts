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

let scratch: { differences: Buffer; counts: Uint32Array; countTimesLog: Float64Array } | undefined;

/** The length of `numbers`, and of `base` if there is one, must be a multiple of 8. */
export function bestEncoding(numbers: Uint8Array, base?: Uint8Array): Encoding {
  const sample = sampleOf(numbers);
  const baseSample = base && sampleOf(base);
  let best: Encoding = { width: 1, isDifference: false, ratio: Number.POSITIVE_INFINITY };
  const consider = (width: Width, isDifference: boolean, ratio: number) => {
    if (ratio < MARGIN * best.ratio) best = { width, isDifference, ratio };
  };
  for (const width of WIDTHS) consider(width, false, entropyRatio(sample, width));
  if (!baseSample) return best;
  // Planes show the width, unless all bytes of the numbers are equally noisy.
  for (const width of best.width > 1 ? [best.width] : WIDTHS) {
    consider(width, true, differenceRatio(sample, baseSample, width));
  }
  return best;
}

/** The expected size of a short sample as differences of that width, as a share of its plain bytes. */
export function differenceRatio(sample: Uint8Array, baseSample: Uint8Array, width: Width): number {
  const differences = workspace().differences.subarray(0, sample.length);
  subtract(sample, baseSample, width, differences);
  return entropyRatio(differences, width);
}

/** Evenly spread runs, each of which starts at a whole number of any width. */
function sampleOf(bytes: Uint8Array): Uint8Array {
  if (bytes.length <= SAMPLE_BYTES) return bytes;
  const stride = 8 * Math.floor(bytes.length / SAMPLE_RUNS / 8);
  const runs = Array.from({ length: SAMPLE_RUNS }, (_, run) => bytes.subarray(run * stride, run * stride + RUN_BYTES));
  return Buffer.concat(runs);
}

/** The Shannon entropy of each plane's bytes, added up, as a share of the sample's size. */
function entropyRatio(sample: Uint8Array, width: Width): number {
  const { counts, countTimesLog } = workspace();
  let bits = 0;
  for (let plane = 0; plane < width; plane++) {
    counts.fill(0);
    for (let at = plane; at < sample.length; at += width) counts[sample[at]!]!++;
    bits += countTimesLog[sample.length / width]!;
    // A small sample looks more orderly than the whole. One bit for each distinct byte about makes up for that.
    for (let byte = 0; byte < 256; byte++) if (counts[byte]! > 0) bits += 1 - countTimesLog[counts[byte]!]!;
  }
  return bits / (8 * sample.length);
}

function workspace() {
  scratch ??= {
    differences: Buffer.alloc(SAMPLE_BYTES),
    counts: new Uint32Array(256),
    countTimesLog: Float64Array.from({ length: SAMPLE_BYTES + 1 }, (_, count) => count * Math.log2(count || 1)),
  };
  return scratch;
}
