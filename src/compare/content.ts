import type { Content } from '../base/content';
import { MiB } from '../base/limits';
import { decodeText, formatBytes } from '../base/text';
import { extensionOf, formatOf } from '../values/formats';
import { compareImages } from './images';
import { type ContentDiff, Malformed, sizeChange } from './result';
import { compareTables } from './tables';
import { compareTensors } from './tensors';
import { compareText, isText } from './text';
import type { Tolerance } from './tolerance';
import { compareTrees } from './trees';

export type { ContentDiff, Tolerance };

const MAX_BYTES = { json: 8 * MiB, yaml: MiB, csv: 16 * MiB };

/**
 * Compares two files whose bytes differ, by what they hold. A missing side is an added or removed file. Only a failure
 * to read is thrown: a file that is not what its name says is compared as text or bytes.
 */
export async function compareContent(
  before: Content | undefined,
  after: Content | undefined,
  options: Tolerance & { text?: boolean },
): Promise<ContentDiff> {
  if (options.text) return compareText(before, after, options);
  const causes: string[] = [];
  try {
    const structured = await compareStructured(before, after, options);
    if (structured) return structured;
  } catch (error) {
    if (!(error instanceof Malformed)) throw error;
    causes.push(`Not compared as ${extensionOf((after ?? before)!.path)}: ${error.message}.`);
  }
  const plain =
    (await isText(before)) && (await isText(after))
      ? await compareText(before, after, options)
      : compareSizes(before, after);
  return plain.same ? plain : { ...plain, lines: [...causes, ...plain.lines] };
}

async function compareStructured(before: Content | undefined, after: Content | undefined, tolerance: Tolerance) {
  const path = (after ?? before)?.path ?? '';
  if (/^(npy|safetensors)$/.test(extensionOf(path))) return compareTensors(before, after, tolerance);
  if (/^(png|jpe?g|gif|webp|bmp|tiff?|svg)$/.test(extensionOf(path))) return compareImages(before, after);
  const format = formatOf(path);
  if (!before || !after || (format !== 'json' && format !== 'yaml' && format !== 'csv')) return undefined;
  if (Math.max(before.size, after.size) > MAX_BYTES[format])
    throw new Malformed(`it is over ${formatBytes(MAX_BYTES[format])}`);
  if (!(await isText(before)) || !(await isText(after))) throw new Malformed('it is not text');
  const [a, b] = [decodeText(await before.read(0, before.size)), decodeText(await after.read(0, after.size))];
  return format === 'csv' ? compareTables(a, b, tolerance) : compareTrees(format, a, b, tolerance);
}

function compareSizes(before: Content | undefined, after: Content | undefined): ContentDiff {
  const lines = [`Binary file${before && after ? 's differ' : ''}: ${sizeChange(before?.size, after?.size)}`];
  return { format: 'binary', same: false, lines, details: { beforeBytes: before?.size, afterBytes: after?.size } };
}
