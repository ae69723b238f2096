import type { Content } from '../base/content';
import { clip, count } from '../base/text';
import { formatNumber } from '../values/numbers';
import { ELEMENT_TYPES, numbersPerElement } from './element-types';
import { andMore, type ContentDiff, MAX_LISTED } from './result';
import { readTensorHeader, type Tensor, type TensorFile } from './tensor-headers';
import { bytesAreEqual, type Measure, measureChange, readAhead, type Source } from './tensor-values';
import { EXACT, type Tolerance } from './tolerance';
import { compareValues } from './values';

interface TensorChange extends Partial<Measure> {
  name: string;
  before?: Pick<Tensor, 'type' | 'shape'>;
  after?: Pick<Tensor, 'type' | 'shape'>;
  note?: string;
}

const NO_FILE: TensorFile = { tensors: [], metadata: {} };

/** Compares `.npy` or `.safetensors` files tensor by tensor, holding a few MiB of each at a time. */
export async function compareTensors(
  before: Content | undefined,
  after: Content | undefined,
  tolerance: Tolerance,
): Promise<ContentDiff> {
  const old = before ? await readTensorHeader(before) : NO_FILE;
  const current = after ? await readTensorHeader(after) : NO_FILE;
  const [readBefore, readAfter] = [before && readAhead(before), after && readAhead(after)];
  const unmatched = new Map(old.tensors.map((tensor) => [tensor.name, tensor]));
  const changes: TensorChange[] = [];
  for (const tensor of current.tensors) {
    const match = unmatched.get(tensor.name);
    unmatched.delete(tensor.name);
    const found = match
      ? await comparePair({ tensor: match, read: readBefore! }, { tensor, read: readAfter! }, tolerance)
      : {};
    if (found)
      changes.push({ name: clip(tensor.name), before: match && outline(match), after: outline(tensor), ...found });
  }
  for (const tensor of unmatched.values()) changes.push({ name: clip(tensor.name), before: outline(tensor) });

  const total = current.tensors.length + unmatched.size;
  const largestChange = changes.reduce((largest, change) => Math.max(largest, change.largestChange ?? 0), 0);
  const largest = largestChange > 0 ? `, largest change ${formatNumber(largestChange)}` : '';
  const summary = before && after && total > 1 && changes.length > 0;
  const metadata = compareValues(old.metadata, current.metadata, EXACT).slice(0, MAX_LISTED);
  const tensors = changes.slice(0, MAX_LISTED);
  const lines = [
    ...(summary ? [`${changes.length} of ${total} tensors changed${largest}`] : []),
    ...tensors.map(describe),
    ...andMore(changes.length, MAX_LISTED, 'tensors'),
    ...metadata.map(({ key, before = '(none)', after = '(none)' }) => clip(`  metadata ${key}: ${before} -> ${after}`)),
  ];
  const same = Boolean(before && after) && lines.length === 0;
  return { format: 'tensors', same, lines, details: { total, changed: changes.length, largestChange, tensors } };
}

/** Undefined if the two are the same. */
async function comparePair(
  before: Source,
  after: Source,
  tolerance: Tolerance,
): Promise<Partial<TensorChange> | undefined> {
  const [a, b] = [before.tensor, after.tensor];
  if (a.shape.join() !== b.shape.join() || numbersPerElement(a.type) !== numbersPerElement(b.type)) return {};
  if (a.columnMajor !== b.columnMajor) return { note: 'one is in Fortran order, so values were not compared' };
  if (!ELEMENT_TYPES.has(a.type) || !ELEMENT_TYPES.has(b.type)) {
    if (a.type !== b.type) return {};
    return (await bytesAreEqual(before, after)) ? undefined : { note: 'the bytes differ' };
  }
  const measure = await measureChange(before, after, tolerance);
  return measure.changed > 0 || a.type !== b.type ? measure : undefined;
}

function outline({ type, shape }: Tensor) {
  return { type: clip(type, 40), shape };
}

function describe({ name, before, after, numbers = 0, changed, largestChange, notFinite, note }: TensorChange): string {
  const [from, to] = [before, after].map((tensor) => tensor && `${tensor.type} [${tensor.shape.join(', ')}]`);
  if (!from || !to) return `${from ? '-' : '+'} ${name}: ${from ?? to}`;
  const parts = [
    from === to ? from : `${from} -> ${to}`,
    changed !== undefined && `${changed} of ${count(numbers, 'value')} changed`,
    largestChange && `largest change ${formatNumber(largestChange)}`,
    notFinite && `${notFinite} to or from NaN or infinity`,
    note,
  ];
  return `  ${name}: ${parts.filter(Boolean).join(', ')}`;
}
