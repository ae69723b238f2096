import type { Content } from '../base/content';
import { MiB } from '../base/limits';
import { decodeText, formatBytes } from '../base/text';
import { extensionOf, formatOf } from '../values/formats';
import { compareImages } from './images/compare';
import { compareNotebooks } from './notebooks/compare';
import { type ContentDiff, Malformed, sizeChange } from './result';
import { compareCsv } from './tables/csv';
import { compareParquet } from './tables/parquet';
import { compareTensors } from './tensors/compare';
import { readNpy, readNpz } from './tensors/numpy';
import { isCheckpoint, readCheckpoint } from './tensors/pytorch/checkpoint';
import { readSafetensors } from './tensors/safetensors';
import { compareText, isText } from './text';
import type { Tolerance } from './tolerance';
import { compareTrees } from './trees';

export type { ContentDiff, Tolerance };

/** One version of a file. It is undefined before the file was added, and after it was removed. */
type Side = Content | undefined;

/** Throws `Malformed` if a side is not in the format, or is past a limit. */
type Comparer = (before: Side, after: Side, tolerance: Tolerance) => Promise<ContentDiff>;

const compareCheckpoints: Comparer = (...sides) => compareTensors(readCheckpoint, ...sides);

const BY_EXTENSION: [RegExp, Comparer][] = [
  [/^(pt|pth|ckpt)$/, compareCheckpoints],
  [/^safetensors$/, (...sides) => compareTensors(readSafetensors, ...sides)],
  [/^npy$/, (...sides) => compareTensors(readNpy, ...sides)],
  [/^npz$/, (...sides) => compareTensors(readNpz, ...sides)],
  [/^ipynb$/, compareNotebooks],
  [/^(parquet|pq)$/, compareParquet],
  [/^(png|jpe?g|gif|webp|bmp|tiff?|svg)$/, compareImages],
];

/** These formats are parsed as a whole, in memory. */
const MAX_PARSED_BYTES = { json: 8 * MiB, yaml: MiB, csv: 16 * MiB };

/**
 * Compares two files whose bytes differ, by what they hold. A file that is not what its name says is compared as text
 * or by size, below a line that gives the cause. Only a failure to read is thrown.
 */
export async function compareContent(
  before: Side,
  after: Side,
  options: Tolerance & { text?: boolean },
): Promise<ContentDiff> {
  if (options.text) return compareText(before, after, options);
  const causes: string[] = [];
  try {
    const structured = await compareByFormat(before, after, options);
    if (structured) return structured;
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    causes.push(`Not compared as ${extensionOf((after ?? before)!.path) || 'a checkpoint'}: ${error.message}.`);
  }
  const plain = (await areText(before, after))
    ? await compareText(before, after, options)
    : compareSizes(before, after);
  return plain.same ? plain : { ...plain, lines: [...causes, ...plain.lines] };
}

/** Returns undefined for a file of no known format. */
async function compareByFormat(before: Side, after: Side, tolerance: Tolerance): Promise<ContentDiff | undefined> {
  const file = (after ?? before)!;
  const comparer = BY_EXTENSION.find(([pattern]) => pattern.test(extensionOf(file.path)))?.[1];
  if (comparer) return comparer(before, after, tolerance);

  const format = formatOf(file.path);
  if (format !== 'json' && format !== 'yaml' && format !== 'csv') {
    return (await isCheckpoint(file)) ? compareCheckpoints(before, after, tolerance) : undefined;
  }
  // An added or removed text file is best shown as its lines.
  if (!before || !after) return undefined;
  const limit = MAX_PARSED_BYTES[format];
  if (Math.max(before.size, after.size) > limit) throw new Malformed(`it is over ${formatBytes(limit)}`);
  if (!(await areText(before, after))) throw new Malformed('it is not text');
  const oldText = decodeText(await before.read(0, before.size));
  const newText = decodeText(await after.read(0, after.size));
  return format === 'csv' ? compareCsv(oldText, newText, tolerance) : compareTrees(format, oldText, newText, tolerance);
}

async function areText(before: Side, after: Side): Promise<boolean> {
  return (await isText(before)) && (await isText(after));
}

function compareSizes(before: Side, after: Side): ContentDiff {
  const title = before && after ? 'Binary files differ' : 'Binary file';
  const lines = [`${title}: ${sizeChange(before?.size, after?.size)}`];
  return { format: 'binary', same: false, lines, details: { beforeBytes: before?.size, afterBytes: after?.size } };
}
